"""From a user's exports to a database, or to scattered samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Complexes, Ints
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.outline import regions_of
from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.review import grid_warnings
from cellsurrogate.database.sweep import MAX_PARAMETERS, RESERVED_NAMES, Parameter, Sweep
from cellsurrogate.formats.sweeps import checks
from cellsurrogate.formats.sweeps.drawn_cell import drawn_cell, drawn_parameters, symmetries
from cellsurrogate.formats.sweeps.files.block import Block
from cellsurrogate.formats.sweeps.files.sources import read_blocks, sweep_files
from cellsurrogate.formats.sweeps.grid import is_scattered, on_grid
from cellsurrogate.formats.sweeps.modes import complete_by_symmetry, fields_from_modes, flipped
from cellsurrogate.formats.sweeps.options import Findings, ImportOptions, listed
from cellsurrogate.formats.sweeps.points import Points, read_points
from cellsurrogate.formats.sweeps.rows import check_names
from cellsurrogate.formats.sweeps.variables import Variable
from cellsurrogate.formats.text.numerals import quantity
from cellsurrogate.formats.text.unit_names import split_unit, unit_named


@dataclass(frozen=True)
class Imported:
    """`readings` pairs each column or setting of the files with what it was taken for."""

    stored: Database | Samples
    readings: tuple[tuple[str, str], ...]


def import_files(paths: Sequence[Path], options: ImportOptions) -> Imported:
    """Raises InputError for anything that cannot be read with confidence."""
    files, findings = sweep_files(paths), Findings()
    blocks = read_blocks(files, options, findings)
    check_names(blocks, options)
    try:
        period_mm = _period(blocks, options, findings)
        points = read_points(blocks, options, max(period_mm), drawn_parameters(options.cell), findings)
        del blocks
        stored = _stored(_corrected(points, options, max(period_mm), findings), period_mm, options, findings)
    except InputError as error:
        if any(str(error).startswith(str(file)) for file in files) or str(error).startswith("--"):
            raise
        raise InputError(f"{listed(files, 2)}: {error}") from None
    readings = tuple(findings.readings.items())
    read_as = listed((f"'{header}' as {meaning}" for header, meaning in readings), 20, "; ")
    warnings = [
        text for text in (grid_warnings(stored) if isinstance(stored, Database) else ()) if "not known" not in text
    ]
    provenance = Provenance(
        "import",
        f"{listed((file.name for file in files), 4)}. Read {read_as}.",
        assumptions=tuple(findings.assumptions),
        warnings=(*findings.warnings, *warnings),
    )
    return Imported(replace(stored, provenance=provenance), readings)


def _period(blocks: Sequence[Block], options: ImportOptions, findings: Findings) -> tuple[float, float]:
    drawn = None if options.cell is None else np.broadcast_to(options.cell["period_mm"], 2)
    if drawn is not None:
        if options.period_mm and not np.allclose(drawn, options.period_mm):
            raise InputError(f"--period-mm differs from the period_mm of --cell, {drawn.tolist()}. Leave it out.")
        return float(drawn[0]), float(drawn[1])
    if options.period_mm:
        return options.period_mm
    # Only a value that is called the period, and has its unit, is trusted.
    found: dict[str, set[float]] = {}
    for setting in (setting for block in blocks for setting in block.settings):
        name, word = split_unit(setting.name.lower().lstrip("$"))
        if (value := quantity(setting.text)) and (unit := unit_named(value[1] or word)) and unit.base == "mm":
            found.setdefault(name, set()).add(value[0] * unit.scale)
    sides = [found.get(f"period_{axis}", found.get("period", set())) for axis in "xy"]
    if not all(len(side) == 1 and min(side) > 0 for side in sides):
        raise InputError("the cell's period is not given. Add --period-mm, as in --period-mm 10 or --period-mm 10x12.")
    findings.assume("The period is the one that the files state (--period-mm).")
    return min(sides[0]), min(sides[1])


def _corrected(points: Points, options: ImportOptions, period_mm: float, findings: Findings) -> Points:
    """In our signs and time convention, with the phase at the top face of the cell."""
    matrices = points.matrices
    if options.flip:
        if not points.is_modal and set(options.flip) != {"cross"}:
            raise InputError("--flip te and tm need data in TE and TM, and these are in x and y. Add --modes.")
        # A metal plate's reflection has the same reversed vector, and cancels it.
        matrices = flipped(matrices, set(options.flip) & {"cross"} if options.metal_reference else options.flip)
        findings.assume(f"Signs are reversed as stated: {', '.join(options.flip)}.")
    if options.metal_reference:
        matrices = -matrices / _plate(points, options.metal_reference, options, period_mm)[:, :, None]
        findings.assume(f"Values are relative to the metal plate of {options.metal_reference.name}, taken as −1.")
    if options.time_convention == "physics":
        matrices = matrices.conj()
        findings.assume("The files use exp(−iωt), as stated, and were conjugated.")
    elif options.time_convention is None:
        findings.assume("The time dependence is taken as exp(+jωt) (--time-convention).")
    if options.deembed_mm:
        path_rad = 2 * options.deembed_mm * wavenumber(1.0) * points.values(0) * np.cos(np.radians(points.values(1)))
        matrices = matrices * np.exp(1j * path_rad)[:, None, None]
        findings.assume(f"The phase was moved through {options.deembed_mm:g} mm of air, down to the cell's top face.")
    elif options.deembed_mm is None:
        plane = "The plate is taken to lie" if options.metal_reference else "The phase is taken to be that"
        findings.assume(f"{plane} at the cell's top face (--deembed-mm).")
    return replace(points, matrices=matrices)


def _plate(points: Points, path: Path, options: ImportOptions, period_mm: float) -> Complexes:
    """The reflection of the metal plate for each point and each reflected mode: (n, 2)."""
    with located("--metal-reference"):
        blocks = read_blocks(sweep_files([path]), options, Findings())
        columns = options.columns if len(options.columns) == len(blocks[0].columns) else ()
        plate = read_points(blocks, replace(options, columns=columns), period_mm, (), Findings())
        if len(plate.axes) > 3:
            raise InputError(f"{path} sweeps {plate.axes[3].name}. Give the plate alone, over frequency and angles.")
        direct = plate.matrices.diagonal(axis1=1, axis2=2)
        direct = np.where(np.isnan(direct), direct[:, ::-1], direct)
        # A plate has no azimuth, so frequency and θ find its value.
        table = np.full((len(plate.axes[0].levels) + 1, len(plate.axes[1].levels) + 1, 2), np.nan, complex)
        table[plate.axes[0].codes, plate.axes[1].codes] = direct
        values = table[_places(points.axes[0], plate.axes[0]), _places(points.axes[1], plate.axes[1])]
        if len(lacking := np.flatnonzero(~(np.abs(values) > 1e-6).all(axis=1))):
            at = ", ".join(axis.spoken(axis.codes[lacking[0]]) for axis in points.axes[:2])
            raise InputError(f"{path} has no value at {at}. Solve the plate at every frequency and θ of the sweep.")
    return values


def _places(wanted: Variable, held: Variable) -> Ints:
    """For each row of `wanted`, the place of its value among those held, or −1."""
    places = np.searchsorted(held.levels, wanted.levels * (1 - 1e-6)).clip(max=len(held.levels) - 1)
    return np.where(np.isclose(held.levels[places], wanted.levels, rtol=2e-6), places, -1)[wanted.codes]


def _stored(
    points: Points, period_mm: tuple[float, float], options: ImportOptions, findings: Findings
) -> Database | Samples:
    parameters = _parameters(points.axes[3:])
    is_grid = options.holes in ("fill", "keep") or not (options.holes == "scatter" or is_scattered(points))
    cell = None if options.cell is None else drawn_cell(options.cell, points, is_grid, findings)
    symmetry, is_square = symmetries(cell, points, options, findings)
    if cell is not None and points.is_lone_mode and not is_square:
        raise InputError(
            "the data hold one numbered mode, and the shapes differ along x and y. Say where its electric field lies, "
            "with --modes x or --modes y. Mode 1 of a Floquet port is TE, which at φ = 0 lies along y."
        )
    checks.check_modes(points, symmetry, options, findings)
    checks.check_passivity(points, options, findings)
    checks.check_causality(points, findings)
    checks.check_scale(points, period_mm, findings)
    theta, phi = points.values(1), points.values(2)
    if complete_by_symmetry(points.matrices, points.is_modal, theta, phi, symmetry, is_square).any():
        findings.assume("Coefficients that the files lack were filled in where the symmetry fixes them.")
    if points.is_modal:
        points = replace(points, matrices=fields_from_modes(points.matrices, theta, phi), is_modal=False)
    checks.check_symmetry(points, symmetry, is_square, findings)
    checks.check_known(points, options, findings)
    origin = Provenance("import")
    if not is_grid:
        kept = ~np.isnan(points.matrices).all(axis=(1, 2))
        findings.warn(
            f"The {np.count_nonzero(kept):,} points form no full grid, and are stored as scattered samples. They can "
            "train an SVR, but not fill a lookup."
            + (f" {np.count_nonzero(~kept):,} have no value." if not kept.all() else "")
        )
        ranges = tuple(p if p.discrete else replace(p, values=np.unique(p.bounds)) for p in parameters)
        columns = (points.values(0), theta, phi, points.geometry)
        frequency, theta, phi, geometry = (column[kept] for column in columns)
        return Samples(
            ranges, frequency, theta, phi, geometry, points.matrices[kept], period_mm, origin, cell, symmetry
        )
    sweep = Sweep(points.axes[0].levels, points.axes[1].levels, points.axes[2].levels, parameters)
    reflection = on_grid(points, options.holes, findings)
    regions = None if cell is None else regions_of(cell, sweep.geometry_axes)
    return Database(sweep, reflection, period_mm, origin, cell, symmetry, regions)


def _parameters(axes: Sequence[Variable]) -> tuple[Parameter, ...]:
    if len(axes) > MAX_PARAMETERS:
        raise InputError(
            f"{len(axes)} parameters vary ({listed((axis.name for axis in axes), 12)}), and the limit is "
            f"{MAX_PARAMETERS}. Leave out those that are no parameters with --ignore."
        )
    for axis in axes:
        if not axis.name.isidentifier() or axis.name in RESERVED_NAMES:
            raise InputError(f"'{axis.header}' cannot name a parameter. Give it another name with --rename.")
    return tuple(Parameter(axis.name, axis.levels, axis.unit, axis.discrete, axis.labels) for axis in axes)
