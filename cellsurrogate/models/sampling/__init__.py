"""Choosing where a cell is solved, so that a rational model needs few samples."""
