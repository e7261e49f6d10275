"""What the columns of a sweep mean: its variables, its axes and its traces."""
