"""Every file that a board house needs."""

from pathlib import Path
from typing import Any

from cellsurrogate.cells.loads import PARTS
from cellsurrogate.design.board.drawing import Board
from cellsurrogate.design.board.metal import parts_of
from cellsurrogate.design.board.tracing import Rings, traced
from cellsurrogate.formats.artwork.drill import drill_file, drill_function
from cellsurrogate.formats.artwork.dxf import dxf_drawing
from cellsurrogate.formats.artwork.gdsii import write_gdsii
from cellsurrogate.formats.artwork.gerber import copper_gerber, profile_gerber
from cellsurrogate.formats.artwork.job import job_file
from cellsurrogate.formats.artwork.stack_up import stack_up_sheet
from cellsurrogate.formats.results import write_csv
from cellsurrogate.formats.text.decoding import as_text_cell
from cellsurrogate.formats.text.titles import one_line


def write_artwork(folder: Path, board: Board, title: str) -> list[Path]:
    """A board's files. Each of several panels has a folder of them, and `assembly.dxf` shows how those lie."""
    title = one_line(title)
    if len(board.panels) == 1:
        return _write_panel(folder, board, title)
    paths = []
    for panel, own in zip(board.blank.panels, board.panels, strict=True):
        paths += _write_panel(folder / panel.name, own, f"{title}, {panel.name}")
    edges = traced(parts_of([panel.inset(0) for panel in board.blank.panels]))
    (folder / "assembly.dxf").write_text(dxf_drawing(edges, "OUTLINE", title), encoding="utf-8", newline="\n")
    return [*paths, folder / "assembly.dxf"]


def _write_panel(folder: Path, board: Board, title: str) -> list[Path]:
    (panel,) = board.blank.panels
    rings_of = Rings.of if board.blank.is_plain else traced
    copper: dict[str, tuple[str, Any, Rings]] = {
        board.copper_name(level): ("metal", level.polygons, level.rings) for level in reversed(board.levels)
    }
    if board.cell.grounded:
        ground = parts_of(board.blank.copper_area(panel))
        copper[board.copper_name(None)] = ("ground", ground, rings_of(ground))
    stems = {name: f"{name}-{kind}" for name, (kind, *_) in copper.items()}
    folder.mkdir(parents=True, exist_ok=True)
    paths, functions = [], {}

    def save(name: str, text: str, function: str = "") -> None:
        paths.append(folder / name)
        paths[-1].write_text(text, encoding="utf-8", newline="\n")
        functions.update({name: function} if function else {})

    # The Gerber profile is what is routed. The drawings show the drilled holes as well.
    gdsii_layers = {0: rings_of(parts_of(panel.inset(0)))}
    for number, (name, (_, polygons, rings)) in enumerate(copper.items(), 1):
        side = "Top" if number == 1 else "Bot" if number == len(copper) else "Inr"
        save(f"{stems[name]}.gbr", copper_gerber(polygons, rings, number, side, title), f"Copper,L{number},{side}")
        save(f"{stems[name]}.dxf", dxf_drawing(rings, name, title))
        gdsii_layers[number] = rings
    save("outline.gbr", profile_gerber(rings_of(parts_of(panel.outline)), title), "Profile,NP")
    save("outline.dxf", dxf_drawing(gdsii_layers[0], "OUTLINE", title))
    save("stack-up.txt", stack_up_sheet(board, title, stems))
    if len(panel.holes):
        save("holes.drl", drill_file(panel.holes, len(copper)), drill_function(len(copper)))
    if not board.blank.is_plain:
        save("board.gbrjob", job_file(board, title, functions))
    if board.components:
        paths.append(folder / "components.csv")
        _write_components(paths[-1], board)
    write_gdsii(folder / "board.gds", gdsii_layers, title)
    return [*paths, folder / "board.gds"]


def _write_components(path: Path, board: Board) -> None:
    names = {level.layer: board.copper_name(level) for level in board.levels}
    rows = (
        [
            f"Z{number}",
            names[each.layer],
            f"cell.layers[{each.layer}].metal[{each.shape}]",
            *(f"{round(value, 6) + 0.0:.10g}" for value in (each.x_mm, each.y_mm, each.rotation_deg)),
            as_text_cell(each.state),
            each.circuit,
            *(f"{each.values[key]:.6g}" if key in each.values else "" for key in PARTS),
        ]
        for number, each in enumerate(board.components, 1)
    )
    write_csv(path, ["reference", "copper", "load", "x_mm", "y_mm", "rotation_deg", "state", "circuit", *PARTS], rows)
