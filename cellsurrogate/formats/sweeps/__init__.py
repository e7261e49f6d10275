"""Sweeps of a unit cell, from and to other tools.

Every format is first read into named columns (`sources`). One path then works out what they mean (`headers`, `rows`,
`variables`, `coefficients`), converts them (`modes`), checks them (`checks`) and lays them on a grid (`grid`).
"""
