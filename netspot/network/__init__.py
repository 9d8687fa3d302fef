"""Street networks as flat arrays, and the events placed on them."""
