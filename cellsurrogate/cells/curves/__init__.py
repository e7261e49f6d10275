"""Metal of any outline, as exact lines and arcs: its union, its gaps, its symmetry, and files that draw it."""
