"""The commands `import`, `export` and `plan`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from cellsurrogate.base.errors import InputError
from cellsurrogate.cli.terminal import Force, show
from cellsurrogate.report.page import Block, Notice, Paragraph


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _output(metavar: str, text: str) -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=text)


def import_sweep(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The exports of one sweep, or their folder.")],
    output: Annotated[Path, _output("STORE", "The .zarr or .h5 store to write.")],
    period_mm: Annotated[str | None, _option("P", "The cell's period: 10, or 10x12 along x and y.")] = None,
    frequency_ghz: Annotated[float | None, _option("F", "The frequency, if the files give none.")] = None,
    theta_deg: Annotated[float | None, _option("ANGLE", "The angle of incidence, if the files give none.")] = None,
    phi_deg: Annotated[float | None, _option("ANGLE", "The azimuth of incidence, if the files give none.")] = None,
    columns: Annotated[str | None, _option("HEADERS", "A header for each column: 'L [mm], phase TE theta=20'.")] = None,
    rename: Annotated[list[str] | None, _option("OLD=NEW", "Read a column or setting under another header.")] = None,
    ignore: Annotated[list[str] | None, _option("NAME", "Leave out a column or setting.")] = None,
    unit: Annotated[
        list[str] | None, _option("NAME=UNIT", "As in L=um, frequency=MHz, phase=rad, magnitude=dB.")
    ] = None,
    discrete: Annotated[list[str] | None, _option("NAME", "A parameter that takes no values between its own.")] = None,
    dimensions: Annotated[str | None, _option("NAMES", "The vectors along the arrays of a .npz or .mat file.")] = None,
    modes: Annotated[
        str | None, _option("MODES", "What modes 1 and 2 are: te,tm (default), tm,te, x,y, y,x or rhcp,lhcp.")
    ] = None,
    flip: Annotated[
        list[str] | None, _option("cross|te|tm", "Reverse the sign of cross terms or of a reflected mode.")
    ] = None,
    angles: Annotated[
        Literal["incidence", "scan"] | None, typer.Option(help="Where the wave comes from, or where it goes (HFSS).")
    ] = None,
    time_convention: Annotated[
        Literal["engineering", "physics"] | None, typer.Option(help="exp(+jwt) (default), or exp(-iwt).")
    ] = None,
    deembed_mm: Annotated[float | None, _option("D", "The height of the port above the cell's top face.")] = None,
    metal_reference: Annotated[
        Path | None, _option("FILE", "The same export for a metal plate at the top face.")
    ] = None,
    symmetry: Annotated[list[str] | None, _option("NAME", "mirror_x, mirror_y, half_turn or square.")] = None,
    cell: Annotated[Path | None, _option("SPEC", "A TOML file whose [cell] table gives the shapes to draw.")] = None,
    holes: Annotated[
        Literal["error", "fill", "keep", "scatter"] | None,
        typer.Option(help="Refuse a grid with holes (default), interpolate, keep them unknown, or store samples."),
    ] = None,
    allow_gain: Annotated[bool, typer.Option("--allow-gain", help="Accept magnitudes well above 1.")] = False,
    axis: Annotated[list[str] | None, _option("NAME", "A swept parameter, which the others follow; or 'row'.")] = None,
    file_parameter: Annotated[str | None, _option("NAMES", "The parameter that the files' names give.")] = None,
    port: Annotated[str | None, _option("NAME", "The port that faces the cell, such as Zmax.")] = None,
    reference_ohm: Annotated[
        str | None, _option("OHM|wave", "What the data were renormalised to, if anything.")
    ] = None,
    add: Annotated[bool, typer.Option("--add", help="Add the samples to those that the store holds.")] = False,
    force: Force = False,
) -> None:
    """Make a database from a sweep solved in another tool.

    Reads CSV, text and xlsx tables (HFSS, CST, Feko, COMSOL), Touchstone, .tep, .npz and .mat.
    """
    from cellsurrogate.database.stores.store import check_target, open_stored, save_database
    from cellsurrogate.inputs.additions import imported
    from cellsurrogate.report.database.facts import understood
    from cellsurrogate.specs.importing import ImportSpec
    from cellsurrogate.specs.table import parse_spec

    given = {
        "period_mm": None if period_mm is None else _period(period_mm),
        "frequency_ghz": frequency_ghz,
        "theta_deg": theta_deg,
        "phi_deg": phi_deg,
        "columns": _items([columns]),
        "rename": _pairs("--rename", rename or []),
        "ignore": _items(ignore),
        "unit": _pairs("--unit", _items(unit)),
        "discrete": _items(discrete),
        "dimensions": _items([dimensions]),
        "modes": _items([modes]),
        "flip": _items(flip),
        "angles": angles,
        "time_convention": time_convention,
        "deembed_mm": deembed_mm,
        "metal_reference": metal_reference,
        "symmetry": _items(symmetry),
        "cell": cell,
        "holes": holes,
        "allow_gain": allow_gain,
        "axis": _items(axis),
        "file_parameter": _items([file_parameter]),
        "port": port,
        "reference_ohm": reference_ohm,
    }
    try:
        keys = parse_spec(given, ImportSpec, Path())
    except InputError as error:
        key, _, problem = str(error).removesuffix(" Paths are relative to the spec.").partition(":")
        raise InputError(f"--{key.partition('[')[0].replace('_', '-')}:{problem}") from None
    check_target(output, force or add)
    if add and not output.exists():
        keys = keys if keys.holes else keys.replace(holes="scatter")
    found = imported(files, keys, open_stored(output) if add and output.exists() else None)
    save_database(found.stored, output, force=force or add)
    show([*understood(found), Paragraph(f"Wrote {output}.")])


def export(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="A .zarr or .h5 store.")],
    output: Annotated[Path, _output("FILE", "The .csv, .mat or .tep file to write.")],
    at: Annotated[list[str] | None, _option("NAME=VALUE", "Keep one stored value of a parameter.")] = None,
    force: Force = False,
) -> None:
    """Write a database as CSV, as a MATLAB file, or for one geometry as a TICRA .tep file."""
    from cellsurrogate.api.databases import export_database
    from cellsurrogate.database.stores.store import open_stored

    export_database(open_stored(store), output, at=_pairs("--at", at or []), force=force)
    show([Paragraph(f"Wrote {output}.")])


def plan(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="A database spec (.toml).")],
    output: Annotated[Path, _output("FILE", "The .csv file to write, or for CST the .bas macro.")],
    angles: Annotated[
        Literal["incidence", "scan"] | None,
        typer.Option(help="Where the wave comes from (default), or where it goes (default for HFSS)."),
    ] = None,
    tool: Annotated[
        Literal["hfss", "cst"] | None, typer.Option(help="Write what this tool's parametric set-up takes.")
    ] = None,
    results: Annotated[
        Path | None, _option("STORE", "What is solved so far, if the spec has a sampling table.")
    ] = None,
    count: Annotated[int | None, _option("N", "How many rows to choose. Default: a third of those solved.")] = None,
    force: Force = False,
) -> None:
    """List the samples to solve in another tool: a spec's whole grid, or the most useful next batch."""
    from cellsurrogate.api.sampling import written_plan

    rows, batch = written_plan(spec, output, angles, tool, results, count, force)
    blocks: list[Block] = [] if batch is None else [Paragraph(str(batch)), *map(Notice, batch.warnings)]
    then = "Add the results as columns, and import it" if tool is None else "Solve them, and import the results"
    if rows:
        blocks.append(Paragraph(f"Wrote {output}: {rows:,} samples. {then}{' with --add' * (batch is not None)}."))
    else:
        blocks.append(Paragraph(f"There is nothing to solve, so {output} was not written."))
    show(blocks)


def _period(text: str) -> list[float]:
    try:
        sides = [float(side) for side in re.split("[x×]", text.lower())]
    except ValueError:
        sides = []
    if not 1 <= len(sides) <= 2:
        raise InputError(f"--period-mm: cannot read '{text}'. Give one length or two, as in 10.5 or 10x12.")
    return sides


def _items(lists: Sequence[str | None] | None) -> list[str]:
    """The items of comma-separated lists. A comma inside brackets, as in S(1,1), parts nothing."""
    outside_brackets = r",(?![^(\[]*[)\]])"
    return [item.strip() for text in lists or () if text is not None for item in re.split(outside_brackets, text)]


def _pairs(option: str, items: Sequence[str]) -> dict[str, str]:
    pairs = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{option}: cannot read '{item}'. Give a name, '=' and a value.")
        pairs[name] = value
    return pairs
