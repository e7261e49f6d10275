"""Ways to get a cell's reflection at any point, behind one protocol."""
