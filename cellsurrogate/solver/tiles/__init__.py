"""Metal of any outline, cut into curved tiles that carry polynomial currents. docs/theory/curved-metal.md."""
