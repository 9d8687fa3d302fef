"""The network methods: each checks its arguments, searches, tests, selects and returns a result."""
