"""Similarity and rigid transformations, fitted to common points."""
