"""The geometry that gives each cell its phase."""
