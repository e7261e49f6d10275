"""Tables of a cell's reflection: their grid, their building and their stores."""
