"""The unit cell, and the full-wave solver of its periodic array."""
