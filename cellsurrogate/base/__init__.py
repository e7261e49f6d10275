"""What every layer stands on: errors, units, array types, compiled kernels and parallel work."""
