"""The method of moments on an entire finite array. Equations are docs/theory/whole-array.md's."""
