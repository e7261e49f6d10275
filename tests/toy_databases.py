"""Small databases whose values are a closed form, and ways to damage their stores."""

import h5py
import numpy as np

from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Parameter, Sweep

SUFFIXES = [".zarr", ".h5"]

SMALL_SPEC = """
[cell]
period_mm = 10

[[cell.layers]]
thickness_mm = 1.524
permittivity = 3.66
loss_tangent = 0.004
metal = [{ shape = "rectangle", size_mm = ["lx", "ly"] }]

[sweep]
frequency_ghz = [10.5, 11]
theta_deg = [0, 30]
phi_deg = [0, 40]

[sweep.geometry]
lx = { start = 5.2, stop = 5.8, points = 3 }
ly = [5.8, 6.1, 6.4, 7]
"""


def write_spec(folder, *changes):
    """SMALL_SPEC as a file, with each (old, new) text of `changes` replaced."""
    text = SMALL_SPEC
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "cell.toml").write_text(text, encoding="utf-8")
    return folder / "cell.toml"


def patch_cell(period_mm=10.0, thickness_mm=1.524):
    layer = {"thickness_mm": thickness_mm, "permittivity": 3.66, "loss_tangent": 0.004}
    metal = [{"shape": "rectangle", "size_mm": ["lx", "ly"]}]
    return Cell.from_table({"period_mm": period_mm, "layers": [{**layer, "metal": metal}]}, ["lx", "ly"])


def toy_sweep(frequency_ghz=(10.0, 11.0), points=(4, 3)):
    sizes = [Parameter(name, np.linspace(3, 5, count)) for name, count in zip(("lx", "ly"), points, strict=True)]
    return Sweep(frequency_ghz, [0, 20, 30], [0, 90], tuple(sizes))


def toy_solver(frequency_ghz, theta_deg, phi_deg, lx, ly):
    """Differs at every sample, and takes numbers or arrays."""
    xx = np.exp(-0.05j * (frequency_ghz * lx + 0.1 * theta_deg) + 0 * ly)
    yy = 0.9 * np.exp(-0.05j * (frequency_ghz * ly + 0.01 * phi_deg) + 0 * lx)
    return np.stack([np.stack([xx, 0.1 * xx * yy], -1), np.stack([0.2j * xx * yy, yy], -1)], -2)


def toy_table(sweep):
    return toy_solver(*np.meshgrid(*sweep.axes, indexing="ij"))


def toy_database(sweep=None, **fields):
    sweep = sweep or toy_sweep()
    return Database(sweep, toy_table(sweep), (10.0, 10.0), Provenance("import", "a closed form"), **fields)


def damage_chunk(path, frequency_index, wipe=False):
    """Flip one bit in the first chunk of a frequency, or wipe the chunk to zeros."""
    if path.is_dir():
        file = min(entry for entry in (path / f"reflection/c/{frequency_index}").rglob("*") if entry.is_file())
        start, size = 0, file.stat().st_size
    else:
        with h5py.File(path) as store:
            dataset = store["reflection"]
            chunk = dataset.id.get_chunk_info_by_coord((frequency_index, *[0] * (dataset.ndim - 1)))
        file, start, size = path, chunk.byte_offset, chunk.size
    data = bytearray(file.read_bytes())
    if wipe:
        data[start : start + size] = bytes(size)
    else:
        data[start + 20] ^= 1
    file.write_bytes(data)
