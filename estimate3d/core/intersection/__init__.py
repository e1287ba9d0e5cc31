"""Forward intersection of many targets. `intersect.intersect` is the entry."""
