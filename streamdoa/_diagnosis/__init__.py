"""The array check: whether the channels are sound, and whether the geometry fits them."""
