"""Robust sparse Bayesian learning: from a window of snapshots to directions."""
