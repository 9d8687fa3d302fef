"""Streets and events from public services, paged and cached."""
