"""Follows sources from one window's estimate to the next."""
