"""Direct optimisation of a layout against the limits of its targets."""
