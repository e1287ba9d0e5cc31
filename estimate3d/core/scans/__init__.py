"""Laser scans: fitting targets, and tying scans together through them."""
