"""The currents that a piece of metal can carry. `protocol` is all that the rest of the solver knows of them."""
