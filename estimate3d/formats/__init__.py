"""Text and files in, typed tables out."""
