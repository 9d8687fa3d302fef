"""Traffic counts and classes of street, which set what a street is compared with."""
