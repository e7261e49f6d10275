"""The method of moments for one cell in an infinite array."""
