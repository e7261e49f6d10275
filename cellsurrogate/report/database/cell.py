"""Drawings of one cell: its metal, and the currents on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.checks import check_sizes
from cellsurrogate.cells.curves.arcs import flattened
from cellsurrogate.cells.curves.checks import sketch
from cellsurrogate.cells.curves.overlay import LOAD, Drawing
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.report.figures import axes_or_new, picture, plain, tiles
from cellsurrogate.report.page import Block, Paragraph

_POLARIZATIONS = {"x": (1, 0), "y": (0, 1)}
# The neighbours are shown out to this many periods from the centre.
_SHOWN = 0.75


def geometry_of(cell: Cell, sizes: Mapping[str, float | str]) -> Floats:
    """(parameters,), from a value or a state's name for each."""
    if set(sizes) != set(cell.parameters):
        raise InputError(f"the cell has the parameters {list(cell.parameters)}. Give a value of each, by name.")
    values = dict(sizes)
    for name, labels in cell.states.items():
        if isinstance(label := values[name], str):
            if label not in labels:
                raise InputError(f"{name} has no state '{label}'. {suggestion(label, labels)}")
            values[name] = labels.index(label)
    geometry = np.array([values[name] for name in cell.parameters], dtype=float)
    check_sizes(cell, geometry[None])
    return geometry


def middle_of(stored: Database | Samples) -> Floats:
    """A geometry of the data, near the middle of each parameter."""
    if isinstance(stored, Samples):
        spans = np.ptp(stored.geometry, axis=0) + 1e-12
        return stored.geometry[np.argmin(np.abs((stored.geometry - np.median(stored.geometry, 0)) / spans).sum(axis=1))]
    return np.array([axis[len(axis) // 2] for axis in stored.sweep.geometry_axes])


def _title(cell: Cell, geometry: Floats) -> str:
    values = zip(cell.parameters, geometry.tolist(), strict=True)
    return ", ".join(
        f"{name} = {cell.states[name][int(at)] if name in cell.states else f'{at:g}'}" for name, at in values
    )


def _frame(cell: Cell, ax: Any, title: str, shown: float = _SHOWN) -> None:
    ax.add_patch(Polygon(cell.lattice.window[:, :2], fill=False, edgecolor="0.3", linestyle=":", zorder=4))
    width, height = shown * np.array(cell.period_mm)
    ax.set(aspect="equal", xlim=(-width, width), ylim=(-height, height), facecolor="#f3efdf")
    ax.set(xlabel="x, mm", ylabel="y, mm")
    ax.set_title(plain(title), fontsize=10)


def _fill(ax: Any, drawing: Drawing, loads: bool, label: str | None, **look: Any) -> None:
    """The metal or the loads of a level, and paler, those of the cells round it."""
    outline, lattice = drawing.outline, drawing.lattice
    rings = [outline.arcs[sides].as_ring() for sides in outline.rings if (outline.inside[sides[0]] >= LOAD) == loads]
    corners = [flattened(ring, 1e-4 * max(lattice.period_mm)) for ring in rings]
    if corners:
        shifts = lattice.shifts(float(np.abs(outline.arcs.start).max()) + 1.5 * max(lattice.period_mm))
        for some, alpha in ((shifts[:1], 0.85), (shifts[1:], 0.3)):
            moved = [each + np.array([shift.real, shift.imag]) for shift in some for each in corners]
            path = Path.make_compound_path(*(Path(np.vstack([each, each[:1]]), closed=True) for each in moved))
            ax.add_artist(PathPatch(path, linewidth=0, alpha=alpha, label=label if alpha > 0.5 else None, **look))


def plot_cell(cell: Cell, ax: Any, geometry: Floats) -> Any:
    """The metal from above, a colour for each level, with the cell's own edge and its neighbours."""
    ax, loads = axes_or_new(ax), "load"
    for order, level in enumerate(cell.metal_levels):
        drawing = next(Drawing.each(cell, level, geometry[None]))
        _fill(ax, drawing, False, f"on layers[{level}]", color=f"C{order + 1}")
        if any(shape.load for shape in drawing.shapes):
            _fill(ax, drawing, True, loads, color="C0")
            loads = ""
    _frame(cell, ax, _title(cell, geometry))
    if len(cell.metal_levels) > 1 or not loads:
        ax.legend(fontsize=8, loc="upper right")
    return ax


def plot_currents(
    cell: Cell,
    ax: Any,
    geometry: Floats,
    frequency_ghz: float,
    theta_deg: float = 0.0,
    phi_deg: float = 0.0,
    polarization: str = "x",
    layer: int | None = None,
) -> Any:
    """The current on one level, by default the top one: its magnitude, and its direction when it is strongest."""
    from cellsurrogate.solver.periodic.solver import Solver

    if polarization not in _POLARIZATIONS:
        raise InputError(f"polarization is '{polarization}'. Give 'x' or 'y'.")
    if not cell.metal_levels or layer not in (None, *cell.metal_levels):
        raise InputError(f"there is no metal on that layer. The cell has metal on {list(cell.metal_levels)}.")
    layer, count = cell.metal_levels[-1] if layer is None else layer, 16
    currents = Solver(cell, list(geometry[:, None])).currents(frequency_ghz, theta_deg, phi_deg, geometry, count)
    own = currents.layers == layer
    corners, density = currents.corners[own], 1000 * currents.density[own] @ _POLARIZATIONS[polarization]
    points, size = (corners[:, 1:, 1:] + corners[:, :-1, :-1]) / 2, np.linalg.norm(density, axis=-1)
    # Current grows without bound at an edge, so the scale ends where most of the area does.
    area = np.abs((np.diff(corners, axis=1)[..., 1:].conj() * np.diff(corners, axis=2)[:, 1:]).imag)
    top = float(np.quantile(size, 0.95, weights=area, method="inverted_cdf")) + 1e-12
    ax, reach = axes_or_new(ax), np.array([np.abs(corners.real).max(), np.abs(corners.imag).max()])
    for grid, values in zip(corners, size, strict=True):
        mesh = ax.pcolormesh(grid.real, grid.imag, values, vmin=0, vmax=top, cmap="inferno")
    strongest = (density * np.exp(-0.5j * np.angle((area[..., None] * density**2).sum()))).real.reshape(-1, 2)
    # One arrow for each square of a grid, from the point of the metal that is nearest to its middle.
    step = max(cell.period_mm) / 16
    squares = np.round(points.ravel() / step)
    order = np.argsort(np.abs(points.ravel() / step - squares))
    shown = order[np.unique(squares[order], return_index=True)[1]]
    arrows = strongest[shown] / np.maximum(np.linalg.norm(strongest[shown], axis=1, keepdims=True), top / 2)
    where = points.ravel()[shown]
    ax.quiver(
        where.real, where.imag, *arrows.T, color="c", pivot="middle", scale=1.2 / step, scale_units="xy", width=0.005
    )
    _frame(cell, ax, f"On layers[{layer}], for a field along {polarization}", max(0.52, *(reach / cell.period_mm)))
    ax.figure.colorbar(mesh, ax=ax, label="mA/m for 1 V/m", extend="max", shrink=0.8)
    return ax


def cell_pictures(
    stored: Database | Samples, geometry: Floats | None = None, currents_ghz: float | None = None
) -> list[Block]:
    """The cell, by default at the middle of its sweep. With a frequency, also its currents at normal incidence."""
    cell = stored.cell
    if cell is None or not cell.metal_levels:
        if currents_ghz is not None:
            raise InputError("currents need the cell's layers and shapes, and these data have none.")
        return []
    geometry = middle_of(stored) if geometry is None else geometry
    figure, (ax,) = tiles(1, 1, 4.2)
    plot_cell(cell, ax, geometry)
    blocks: list[Block] = [picture(figure, "The cell from above, among its neighbours.")]
    if currents_ghz is not None:
        views = [(layer, polarization) for layer in cell.metal_levels[::-1] for polarization in _POLARIZATIONS]
        figure, axes = tiles(len(views), 2, 4.2)
        for ax, (layer, polarization) in zip(axes, views, strict=True):
            plot_currents(cell, ax, geometry, currents_ghz, polarization=polarization, layer=layer)
        where = ", ".join(filter(None, [f"{currents_ghz:g} GHz", _title(cell, geometry)]))
        blocks.append(picture(figure, f"Surface currents at normal incidence: {where}."))
    return blocks


def cell_sketches(stored: Database | Samples, geometry: Floats) -> list[Block]:
    """Each level in characters, for a terminal."""
    blocks: list[Block] = []
    for level in stored.cell.metal_levels if stored.cell else ():
        assert stored.cell
        where = ", ".join(filter(None, [f"\nOn layers[{level}]", _title(stored.cell, geometry)]))
        blocks.append(Paragraph(where + sketch(next(Drawing.each(stored.cell, level, geometry[None])))))
    return blocks
