"""Comparisons, each with its spec, its computation and its report."""
