"""Learns the gain and phase of each sensor from recordings of known directions."""
