"""The mathematics: pure functions and Numba kernels on arrays."""
