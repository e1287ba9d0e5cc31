"""Starting coordinates. `search.find_starts` is the entry."""
