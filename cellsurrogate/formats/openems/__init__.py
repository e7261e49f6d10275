"""A board with its stack and its source, as a model for openEMS."""
