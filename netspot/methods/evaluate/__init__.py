"""Did it work? Judging a change to some places by their events before and after it."""
