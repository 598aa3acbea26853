"""Tracks as people read them: a summary in words, and pictures."""
