"""Loading specs, running stages and reusing finished ones."""
