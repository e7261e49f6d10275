"""Evolutionary search over the unit cube. It knows nothing about antennas."""
