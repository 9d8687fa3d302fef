"""Near repeats: the Knox test along the streets."""
