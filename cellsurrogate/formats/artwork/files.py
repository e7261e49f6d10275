"""Every file that a board house needs."""

from pathlib import Path

import numpy as np

from cellsurrogate.design.board.drawing import Board
from cellsurrogate.formats.artwork.dxf import dxf_drawing
from cellsurrogate.formats.artwork.gdsii import write_gdsii
from cellsurrogate.formats.artwork.gerber import copper_gerber, profile_gerber
from cellsurrogate.formats.artwork.stack_up import stack_up_sheet
from cellsurrogate.formats.text.titles import one_line


def write_artwork(folder: Path, board: Board, title: str) -> list[Path]:
    """Gerber and DXF files of each copper layer and the outline, `board.gds` and `stack-up.txt`."""
    title = one_line(title)
    whole = np.array([board.outline])
    copper = {board.copper_name(level): ("metal", level.polygons) for level in reversed(board.levels)}
    if board.cell.grounded:
        copper[board.copper_name(None)] = ("ground", whole)
    stems = {name: f"{name}-{kind}" for name, (kind, _) in copper.items()}
    folder.mkdir(parents=True, exist_ok=True)
    paths = []

    def save(name: str, text: str) -> None:
        paths.append(folder / name)
        paths[-1].write_text(text, encoding="utf-8", newline="\n")

    gdsii_layers = {0: whole}
    for number, (name, (_, polygons)) in enumerate(copper.items(), 1):
        side = "Top" if number == 1 else "Bot" if number == len(copper) else "Inr"
        save(f"{stems[name]}.gbr", copper_gerber(polygons, number, side, title))
        save(f"{stems[name]}.dxf", dxf_drawing(polygons, name, title))
        gdsii_layers[number] = polygons
    save("outline.gbr", profile_gerber(board.outline, title))
    save("outline.dxf", dxf_drawing(whole, "OUTLINE", title))
    save("stack-up.txt", stack_up_sheet(board, title, stems))
    write_gdsii(folder / "board.gds", gdsii_layers, title)
    return [*paths, folder / "board.gds"]
