"""The fast solver for many frequencies, which share their directions."""
