"""N-linear and cubic interpolation in a database."""
