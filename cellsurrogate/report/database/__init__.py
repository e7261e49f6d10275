"""A database's facts and curves."""
