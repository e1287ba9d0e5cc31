"""Raw instrument files. `detect.read_fieldbook` is the entry."""
