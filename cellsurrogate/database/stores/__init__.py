"""Databases on disk, as Zarr or HDF5."""
