"""Compiling the solvers' kernels, caching them, and counting the cores that they can run on."""
