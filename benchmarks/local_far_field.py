"""The local gain of pencil beams less the whole array's, for four shipped cells: see docs/theory/far-field.md."""

from pathlib import Path

import numpy as np

import cellsurrogate as cs

#: Each cell's frequency, and the cells along a side.
CELLS = {"ka-square-patch": (30, 20), "patch": (11, 22), "eight-dipole": (11.85, 16), "stacked-patch": (10, 22)}
#: The feed's angle from the normal, and the beam's on the other side.
ANGLES_DEG = [(0, 0), (0, 30), (0, 45), (0, 50), (25, 0), (25, 50)]

print("| Cell |", *(f"{feed}° → {beam}° |" for feed, beam in ANGLES_DEG))
for name, (frequency_ghz, count) in CELLS.items():
    path = Path(__file__).parents[1] / "databases" / f"{name}.toml"
    distance_mm, entries = 1.4 * count * cs.DatabaseSpec.load(path).cell.period_mm[0], []
    for feed_deg, beam_deg in ANGLES_DEG:
        place = distance_mm * np.array([-np.sin(np.radians(feed_deg)), 0, np.cos(np.radians(feed_deg))])
        beam = cs.BeamSpec(feed=cs.FeedSpec(position_mm=place, q=18), target=cs.PencilSpec(theta_deg=beam_deg))
        keys = {"aperture": {"cells": [count, count]}, "check": {"solver": False, "whole_array": True}}
        spec = cs.DesignSpec(database=path, model="cubic", frequency_ghz=[frequency_ghz], beams=[beam], **keys)
        local, whole = np.reshape(
            [each["peak_gain_dbi"] for each in cs.design_antenna(spec).figures["patterns"]], (2, 2)
        )
        entries.append("{:+.2f}, {:+.2f} |".format(*(local - whole)))
    print(f"| `{name}` |", *entries, flush=True)
