"""Arrays, the files that describe them, and the directions that they can tell apart."""
