"""The full-wave solvers, and the layered Green's function that they stand on."""
