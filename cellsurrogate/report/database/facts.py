"""A database in words and tables."""

from typing import TYPE_CHECKING

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.report.page import Block, Notice, Paragraph, Table

if TYPE_CHECKING:
    from cellsurrogate.formats.sweeps.importer import Imported

_SHOWN_READINGS = 24
_SOURCES = {"solver": "the built-in solver", "import": "imported files", "callable": "a user's solver"}
_SYMMETRIES = {"mirror_x": "mirror x → −x", "mirror_y": "mirror y → −y", "half_turn": "half turn"}


def summary(stored: Database | Samples) -> list[Block]:
    """One line, and the stored warnings."""
    origin = stored.provenance
    size = _size(stored) + (f", solved in {origin.build_seconds:.1f} s" if origin.build_seconds else "")
    accuracy = f" Accuracy: {_accuracy(stored)}." if origin.accuracy else ""
    return [Paragraph(f"{size}.{accuracy}"), *map(Notice, origin.warnings)]


def describe(stored: Database | Samples) -> list[Block]:
    """All that is known about a database or samples, without reading a table's values."""
    origin = stored.provenance
    facts = [
        ("Size", _size(stored)),
        ("Source", ": ".join(filter(None, (_SOURCES.get(origin.source, origin.source), origin.description)))),
        ("Accuracy", _accuracy(stored)),
        ("Solved in", f"{origin.build_seconds:.1f} s" if origin.build_seconds else ""),
        ("Period", "{:g} × {:g} mm".format(*stored.period_mm)),
        ("Symmetry", ", ".join(_SYMMETRIES[name] for name in stored.symmetry.names) or "none"),
    ]
    if isinstance(stored, Database) and stored.regions is not None:
        facts.append(("Regions", f"{len(np.unique(stored.regions))}, between which shapes merge"))
    blocks: list[Block] = [
        Table("Database", ("Property", "Value"), [fact for fact in facts if fact[1]]),
        _axes_table(stored),
    ]
    if stored.cell:
        blocks.append(stack_table(stored.cell))
    return [*blocks, *(Paragraph(f"Assumed: {text}") for text in origin.assumptions), *map(Notice, origin.warnings)]


def _size(stored: Database | Samples) -> str:
    if isinstance(stored, Samples):
        return f"{len(stored.reflection):,} scattered samples"
    return f"{stored.sweep.sample_count:,} samples ({' × '.join(map(str, stored.sweep.shape))})"


def _accuracy(stored: Database | Samples) -> str:
    origin = stored.provenance
    if origin.convergence is None:
        return origin.accuracy or ""
    return f"{origin.accuracy}; a finer level changes the probed samples by {origin.convergence:.2g} at most"


def _axes_table(stored: Database | Samples) -> Table:
    if isinstance(stored, Samples):
        parameters = stored.parameters
        axes = [
            np.unique(each) for each in (stored.frequency_ghz, stored.theta_deg, stored.phi_deg, *stored.geometry.T)
        ]
    else:
        parameters, axes = stored.sweep.parameters, list(stored.sweep.axes)
    heads = [("frequency", "GHz", ()), ("theta", "deg", ()), ("phi", "deg", ())]
    rows = [
        (name, unit, str(len(values)), ", ".join(labels) or _values_text(values))
        for (name, unit, labels), values in zip(
            [*heads, *((p.name + " (discrete)" * p.discrete, p.unit, p.labels) for p in parameters)], axes, strict=True
        )
    ]
    return Table("Axes", ("Axis", "Unit", "Points", "Values"), rows)


def _values_text(values: Floats) -> str:
    if len(values) <= 8:
        return ", ".join(f"{value:g}" for value in values)
    steps = np.diff(values)
    spacing = f"in steps of {steps[0]:.4g}" if np.allclose(steps, steps[0], rtol=1e-4) else "unevenly"
    return f"{values[0]:g} to {values[-1]:g}, {spacing}"


def stack_table(cell: Cell) -> Table:
    def text(source: float | str) -> str:
        return source if isinstance(source, str) else f"{source:g}"

    rows = []
    for index, layer in enumerate(cell.layers):
        metal = [
            f"{shape.kind} {' × '.join(text(length.source) for length in shape.size_mm)}"
            + (f", {text(shape.width_mm.source)} wide" if shape.width_mm else "")
            + (
                f" at ({', '.join(centre)})"
                if (centre := [text(c.source) for c in shape.centre_mm]) != ["0", "0"]
                else ""
            )
            for shape in layer.metal
        ]
        numbers = (f"{value:g}" for value in (layer.thickness_mm, layer.permittivity, layer.loss_tangent))
        rows += [(str(index), *numbers, metal[0] if metal else "none"), *(("", "", "", "", each) for each in metal[1:])]
    caption = "Layers, from the ground plane up" if cell.grounded else "Layers, from the back up (no ground plane)"
    return Table(caption, ("Layer", "Thickness, mm", "εr", "tan δ", "Metal on top, mm"), rows)


def understood(imported: "Imported") -> list[Block]:
    """How an import read its files, and what it made of them."""
    rows = list(imported.readings[:_SHOWN_READINGS])
    if rest := len(imported.readings) - len(rows):
        rows.append((f"{rest:,} more", ""))
    blocks: list[Block] = [Table("What the files hold", ("Column or setting", "Read as"), rows)]
    for block in describe(imported.stored):
        # The source's description repeats the table above.
        if isinstance(block, Table):
            block = Table(block.caption, block.columns, [row for row in block.rows if row[0] != "Source"])
        blocks.append(block)
    return blocks
