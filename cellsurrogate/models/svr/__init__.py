"""Support vector regression of a cell: ten outputs for each stored angle and frequency."""
