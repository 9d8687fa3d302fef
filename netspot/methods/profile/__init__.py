"""When events happen and of what kind, on all streets or at one place."""
