"""Tests and hotspot selection on counts and expectations, blind to streets and planes."""
