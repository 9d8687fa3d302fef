"""Events on the streets: snapping, the outline, and the distinct places."""
