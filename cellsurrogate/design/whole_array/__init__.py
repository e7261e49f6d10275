"""The whole board solved at once: as the judge of a layout, and inside its optimisation."""
