"""Surfaces whose cells are switched: their states, the best of those for a beam, and codebooks of many beams."""
