"""The files for a board house."""
