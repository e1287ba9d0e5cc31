"""What moved between two epochs of a network."""
