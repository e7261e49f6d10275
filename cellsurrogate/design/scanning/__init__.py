"""One layout for a feed that moves along an arc."""
