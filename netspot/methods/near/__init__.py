"""Events near facilities: the cross K-function along the streets."""
