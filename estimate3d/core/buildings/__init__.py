"""Building corners from base points and taped walls. Plan positions are east + i north."""
