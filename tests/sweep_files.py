"""A small sweep whose values are a closed form, and ways to write and import it."""

import numpy as np

from cellsurrogate.formats.sweeps.importer import import_files
from cellsurrogate.specs.importing import ImportSpec

SIZES = np.array([3, 4, 5, 5.5, 6, 7.25])
FREQUENCIES = np.array([10.5, 11, 11.5])


def rho(size, frequency):
    return (0.99 - 0.002 * size) * np.exp(1j * (2.8 - 0.065 * size * frequency))


#: (frequency, size).
EXPECTED = rho(SIZES, FREQUENCIES[:, None])


def fields(size, frequency):
    """Every way in which a row of the sweep may be spelled, for `str.format`."""
    value = rho(size, frequency)
    place = {"L": size, "um": size * 1e3, "m": size / 1e3, "gap": 10 - size}
    place |= {"f": frequency, "mhz": frequency * 1e3, "hz": frequency * 1e9}
    parts = {"re": value.real, "im": value.imag, "mag": abs(value), "db": 20 * np.log10(abs(value))}
    return place | parts | {"deg": np.angle(value, deg=True), "rad": np.angle(value)}


def rows(template, sizes=SIZES, frequencies=FREQUENCIES):
    return "".join(template.format(**fields(size, frequency)) + "\n" for size in sizes for frequency in frequencies)


PLAIN = "L [mm],Freq [GHz],mag,phase [deg]\n" + rows("{L},{f},{mag:.9f},{deg:.7f}")


def write(folder, text, name="sweep.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def table(folder, header, *columns, name="sweep.csv"):
    lines = (",".join(map(str, row)) for row in zip(*np.broadcast_arrays(*map(np.ravel, columns)), strict=True))
    return write(folder, "\n".join([header, *lines, ""]), name)


def imported(*paths, **options):
    return import_files(paths, ImportSpec(**{"period_mm": (10.0, 10.0), **options})).stored


def assert_is_the_sweep(database, element=(0, 0)):
    (parameter,) = database.sweep.parameters
    assert parameter.unit == "mm"
    np.testing.assert_allclose(parameter.values, SIZES, rtol=1e-12)
    np.testing.assert_allclose(database.sweep.frequency_ghz, FREQUENCIES, rtol=1e-12)
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, *element], EXPECTED, atol=1e-6)


def said(stored):
    return " ".join((*stored.provenance.assumptions, *stored.provenance.warnings))


def square_cell(size_mm="L"):
    layer = {"thickness_mm": 1.5, "permittivity": 3.0, "metal": [{"shape": "rectangle", "size_mm": size_mm}]}
    return {"period_mm": 10.0, "layers": [layer]}
