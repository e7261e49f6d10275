"""Closed-form cells, small antennas and small spec files."""

import json

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.frames import to_uv
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.design.reflectarray import Beam, Reflectarray
from cellsurrogate.design.targets.pencil import Pencil


def closed_form(phases, axes, frequency_ghz=(10.0,), cross=0.1, **fields):
    """A database whose ρxx and ρyy have the phases that `phases(*sizes)` gives, plus a lag with θ and frequency."""
    parameters = tuple(
        a if isinstance(a, Parameter) else Parameter(name, a) for name, a in zip("abcd", axes, strict=False)
    )
    sweep = Sweep(frequency_ghz, np.linspace(0, 60, 7), np.linspace(0, 90, 7), parameters)
    frequency, theta, phi, *sizes = np.meshgrid(*sweep.axes, indexing="ij")
    lag = 0.4 * np.sin(np.radians(theta)) ** 2
    xx, yy = (0.98 * np.exp(1j * (phase - lag - 0.2 * (frequency - 10))) for phase in phases(*sizes))
    xy = cross * lag * np.sin(2 * np.radians(phi)) * (xx + yy)
    values = np.stack([np.stack([xx, xy], -1), np.stack([-xy, yy], -1)], -2)
    fields = {"symmetry": Symmetry(True, True), "provenance": Provenance("callable"), **fields}
    return Database(sweep, values, (12.0, 12.0), **fields)


def two_sizes(turns=1.4, **options):
    """Each size steers one polarisation through `turns` × 360°, and pulls a little on the other."""
    rate = 2 * np.pi * turns
    return closed_form(lambda a, b: (-rate * a - 0.3 * b, -rate * b - 0.3 * a), [np.linspace(0, 1, 41)] * 2, **options)


def pencil(theta_deg=15, phi_deg=0, **goals):
    return Pencil((tuple(map(float, to_uv(theta_deg, phi_deg))),), **goals)


def small_antenna(
    *targets, cells=(14, 12), outline="rectangle", frequency_ghz=(10.0,), polarizations=("x", "y"), **more
):
    feeds = [Feed((-45.0 + 15 * index, 0.0, 170.0), CosinePattern(8, 8)) for index in range(len(targets) or 1)]
    beams = tuple(map(Beam, feeds, targets or [pencil()]))
    return Reflectarray(Aperture(cells, (12.0, 12.0), outline), beams, frequency_ghz, polarizations, **more)


PATCH = """
[cell]
period_mm = [10, 10]
[[cell.layers]]
thickness_mm = 1.524
permittivity = 3.66
loss_tangent = 0.004
metal = [{ shape = "rectangle", size_mm = ["lx", "ly"] }]
[sweep]
frequency_ghz = [10.8, 11, 11.2]
theta_deg = { start = 0, stop = 45, points = 4 }
phi_deg = { start = 0, stop = 90, points = 4 }
[sweep.geometry]
lx = { start = 3, stop = 9, points = 25 }
ly = { start = 3, stop = 9, points = 25 }
"""


def write_design(folder, target='{ kind = "pencil", theta_deg = 15 }', more="", top="", feed="q = 8", **keys):
    """A design spec of 12 × 12 patches, with its database spec beside it."""
    (folder / "patch.toml").write_text(PATCH)
    keys = {"database": "patch.toml", "frequency_ghz": [11], "polarizations": ["x"], **keys}
    position, cells = keys.pop("position_mm", [-35, 0, 130]), keys.pop("cells", [12, 12])
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    lines += [top, f"[aperture]\ncells = {cells}", "[[beams]]", f"feed = {{ position_mm = {position}, {feed} }}"]
    (folder / "design.toml").write_text("\n".join([*lines, f"target = {target}", more]), encoding="utf-8")
    return folder / "design.toml"


def results_of(folder):
    return json.loads((folder / "results.json").read_text())
