"""The Python interface. The commands and the stages call it."""
