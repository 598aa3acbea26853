"""Monte Carlo experiments, and the bounds and scores to judge them by."""
