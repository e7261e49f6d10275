"""A codebook in the report, in results.json and in files of its own."""

from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.antenna.frames import to_angles
from cellsurrogate.antenna.sources.plane_wave import PlaneWave
from cellsurrogate.design.analysis import worst
from cellsurrogate.design.reconfigurable.codebook import Codebook, Column, Entries
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.formats.codebook import write_header
from cellsurrogate.formats.layout import parameter_cells
from cellsurrogate.formats.results import write_csv
from cellsurrogate.formats.text.decoding import as_text_cell
from cellsurrogate.report.design.labels import LABELS, label
from cellsurrogate.report.figures import panels, picture, plain
from cellsurrogate.report.page import Block, Notice, Paragraph, Picture, Table, number

_MAIN = ("focus_field_dbv_per_m", "cp_min_dbi", "peak_gain_dbi", "sidelobe_db", "pointing_error_deg")


def entry_columns(entries: Entries) -> dict[str, Any]:
    """What tells the entries apart, each (entries,)."""
    places = np.array([feed.position_mm for feed in entries.feeds], dtype=float).T
    if isinstance(entries.feeds[0], PlaneWave):
        feeds = dict(zip(("feed_theta_deg", "feed_phi_deg"), np.round(to_angles(*places[:2]), 9) + 0, strict=True))
    else:
        feeds = dict(zip(("feed_x_mm", "feed_y_mm", "feed_z_mm"), places, strict=True))
    columns = {
        name: each.repeat(entries.per_feed) for name, each in ({"feed": np.arange(places.shape[1])} | feeds).items()
    }
    if entries.directions_deg is not None:
        columns["theta_deg"], columns["phi_deg"] = np.tile(entries.directions_deg.T, len(entries.feeds))
    return columns


def column_name(column: Column, antenna: Reflectarray) -> str:
    return antenna.scale.key(column.figure.key) + (column.figure.zone and f" in {column.figure.zone}")


def codebook_figures(codebook: Codebook) -> dict[str, Any]:
    """Each figure over the entries, at their worst frequency and polarisation."""
    figures = [
        {"figure": column.figure.key, "zone": column.figure.zone or None}
        | dict(zip(("least", "median", "greatest"), np.percentile(column.worst, [0, 50, 100]).tolist(), strict=True))
        | {"entries_missing_goal": np.flatnonzero(column.missed).tolist()}
        for column in codebook.columns
    ]
    return {
        "entries": len(codebook.entries),
        "states": len(codebook.states),
        "switched": [parameter.name for parameter in codebook.states.parameters],
        "analysis": codebook.analysis,
        "seconds": codebook.seconds,
        "figures": figures,
    }


def codebook_misses(codebook: Codebook | None) -> list[Block]:
    return [
        Notice(
            f"Goal not reached: {LABELS[figure.key][0]}{figure.zone and f' in {figure.zone}'}, by {analysis}, in "
            f"{len(missed):,} of the codebook's {len(codebook.entries):,} entries, first in entry {missed[0]}.",
            "missed",
        )
        for figure, analysis, missed in (codebook.misses() if codebook else ())
        if codebook
    ]


def codebook_tables(codebook: Codebook | None) -> list[Block]:
    if codebook is None:
        return []
    rows = [
        [label(c.figure.key, c.figure.zone), *map(number, np.percentile(c.worst, [0, 50, 100]))]
        for c in _main(codebook)
    ]
    caption = (
        f"Codebook of {len(codebook.entries):,} entries with {len(codebook.states):,} states a cell, by "
        f"{codebook.analysis}, each at its worst polarisation and frequency"
    )
    blocks: list[Block] = [Table(caption, ["Figure", "Least", "Median", "Greatest"], rows)]
    if not codebook.checked:
        return [*blocks, Paragraph("No entry of the codebook is checked: its figures are the model's.")]
    where = {name: each for name, each in entry_columns(codebook.entries).items() if not name.startswith("feed_")}
    rows = []
    for entry, patterns in codebook.checked.items():
        names = [str(entry), *(f"{each[entry]:.4g}" for each in where.values())]
        rows.append([*names, codebook.analysis, *(number(column.worst[entry]) for column in _main(codebook))])
        for analysis in dict.fromkeys(pattern.analysis for pattern in patterns):
            figures = [figure for pattern in patterns if pattern.analysis == analysis for figure in pattern.figures]
            alike = [[f for f in figures if (f.key, f.zone) == (c.figure.key, c.figure.zone)] for c in _main(codebook)]
            rows.append([*names, analysis, *(number(worst(same).value) for same in alike)])
    columns = ["Entry", *["Feed", "θ, °", "φ, °"][: len(where)], "By"]
    columns += [label(column.figure.key, column.figure.zone) for column in _main(codebook)]
    return [*blocks, Table("The entries that are checked: the model's worst, and some at even steps", columns, rows)]


def scan_picture(codebook: Codebook, antenna: Reflectarray) -> Picture:
    """A map over (u, v) for one feed, a curve against θ for one plane, and else against the entry."""
    entries, shown = codebook.entries, _main(codebook)[:2]
    figure, grid = panels(1, len(shown), 4.0)
    directions = entries.directions_deg
    in_a_plane = directions is not None and not np.ptp(directions[:, 1])
    for axes, column in zip(grid[0], shown, strict=True):
        name = plain(antenna.scale.text(label(column.figure.key, column.figure.zone)))
        if directions is not None and not in_a_plane and len(entries.feeds) == 1:
            size = np.clip(30_000 / len(entries), 1, 120)
            figure.colorbar(axes.scatter(*entries.directions_uv.T, s=size, c=column.worst), ax=axes, label=name)
            axes.set(xlabel="u", ylabel="v", aspect="equal")
            continue
        if directions is not None and in_a_plane:
            order = np.argsort(directions[:, 0])
            lines = axes.plot(directions[order, 0], column.worst.reshape(len(entries.feeds), -1).T[order], ".-")
            if 1 < len(lines) <= 10:
                axes.legend(lines, [f"feed {index}" for index in range(len(lines))], fontsize=9)
            axes.set_xlabel(f"θ in the plane φ = {directions[0, 1]:g}°, °")
        else:
            axes.plot(column.worst, ".")
            axes.set_xlabel("Entry")
        if column.figure.goal is not None:
            axes.axhline(column.figure.goal, color="C3", linestyle="--")
        axes.set_ylabel(name)
        axes.grid(alpha=0.3)
    return picture(figure, f"Each entry at its worst polarisation and frequency, by {codebook.analysis}.")


def write_codebook(folder: Path, codebook: Codebook, antenna: Reflectarray, title: str) -> None:
    folder.mkdir()
    states, where = codebook.states, entry_columns(codebook.entries)
    header = ["entry", *where, *(as_text_cell(column_name(column, antenna)) for column in codebook.columns)]
    table = np.column_stack(
        [np.arange(len(codebook.codes)), *where.values(), *(c.worst.round(4) for c in codebook.columns)]
    )
    write_csv(folder / "entries.csv", header, ([f"{v:.10g}" if v == v else "" for v in row] for row in table.tolist()))
    pairs = list(zip(states.parameters, states.values.T, strict=True))
    settings = {f"settings-{parameter.name}": parameter_cells(parameter, values) for parameter, values in pairs}
    tables: dict[str, Any] = {
        f"state_{p.name}": [p.labels[round(value)] for value in values] if p.labels else values for p, values in pairs
    }
    if states.bias_v is not None:
        settings["bias-volts"], tables["bias_v"] = [f"{volts:.6g}" for volts in states.bias_v], states.bias_v
    cells = ["entry", *(f"cell_{index}" for index in range(codebook.codes.shape[1]))]
    for name, words in settings.items():
        named = np.array(words, dtype=object)
        write_csv(folder / f"{name}.csv", cells, ([entry, *named[row]] for entry, row in enumerate(codebook.codes)))
    del where["feed"]
    write_header(folder / "codebook.h", title, codebook.codes, len(states), tables | where)


def _main(codebook: Codebook) -> list[Column]:
    """The chief figures, and any that has a goal."""
    chief = [c for key in _MAIN for c in codebook.columns if c.figure.key == key and not c.figure.zone]
    return chief + [c for c in codebook.columns if c not in chief and any(f.goal is not None for f in c.asked)]
