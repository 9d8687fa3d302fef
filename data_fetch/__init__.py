"""Streets and events from public services, paged and cached."""

from data_fetch._events import events
from data_fetch._streets import streets

__all__ = ["events", "streets"]
