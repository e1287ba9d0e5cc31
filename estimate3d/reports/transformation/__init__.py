"""What a fitted transformation reports."""
