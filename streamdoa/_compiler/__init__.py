"""What kernels are written with: Numba with a cache, explicit vectors, and one buffer of tables."""
