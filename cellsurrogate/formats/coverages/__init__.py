"""Coverages and masks."""
