"""Apertures, feeds, far fields, coverages and figures of merit."""
