"""An approximate inverse of the moment matrix: each cell exactly, and a direct solver for the cells' few ports."""
