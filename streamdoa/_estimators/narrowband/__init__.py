"""The fast solver for one frequency: Newton steps off the grid, and a coarse scan for the rest."""
