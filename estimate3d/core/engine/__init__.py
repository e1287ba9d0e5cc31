"""The one least-squares engine. `adjust.adjust` is its entry."""
