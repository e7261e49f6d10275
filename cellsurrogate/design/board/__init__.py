"""The board as it is drawn and etched: artwork, clearance and tolerances."""
