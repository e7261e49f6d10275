"""A feed's far field from other tools."""
