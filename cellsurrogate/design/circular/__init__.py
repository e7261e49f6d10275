"""Circular polarisation from cells that keep the hand of a wave, and give it a phase by being turned."""
