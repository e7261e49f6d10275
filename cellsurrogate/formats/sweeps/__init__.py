"""Sweeps of a unit cell, from and to other tools.

Every format is first read into named columns (`files`). One path then works out what they mean (`columns`, `points`),
converts them (`corrections`, `modes`), checks them (`checks`) and lays them on a grid (`grid`).
"""
