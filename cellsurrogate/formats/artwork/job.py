"""The Gerber job file: a board's size, its files and its stack, as JSON for a board house's software."""

import json
from collections.abc import Mapping
from typing import Any

from cellsurrogate import __version__
from cellsurrogate.cells.conductor import Conductor
from cellsurrogate.design.board.drawing import Board
from cellsurrogate.formats.artwork.stack_up import material


def job_file(board: Board, title: str, functions: Mapping[str, str]) -> str:
    """`functions` gives the FileFunction of each Gerber and drill file, by its name."""
    cell, levels, stack = board.cell, {level.layer: level for level in board.levels}, []
    for index, layer in reversed(list(enumerate(cell.layers))):
        if index in levels:
            stack.append(_copper(board.copper_name(levels[index]), layer.conductor))
        numbers = {"Thickness": layer.thickness_mm, "DielectricConstant": layer.permittivity}
        name = {"Type": "Dielectric", "Name": f"D{len(cell.layers) - index}", "Notes": material(layer)}
        stack.append({**name, **numbers, "LossTangent": layer.loss_tangent})
    if cell.grounded:
        stack.append(_copper(board.copper_name(None), cell.ground))
    job = {
        "Header": {
            "GenerationSoftware": {"Vendor": "cellsurrogate", "Application": "cellsurrogate", "Version": __version__}
        },
        "GeneralSpecs": {
            "ProjectId": {"Name": title},
            "Size": dict(zip("XY", (round(size, 4) for size in board.size_mm), strict=True)),
            "LayerNumber": len(board.levels) + cell.grounded,
            "BoardThickness": round(sum(each.get("Thickness", 0) for each in stack), 4),
        },
        "FilesAttributes": [
            {"Path": path, "FileFunction": function, "FilePolarity": "Positive"} for path, function in functions.items()
        ],
        "MaterialStackup": stack,
    }
    return json.dumps(job, indent=2) + "\n"


def _copper(name: str, metal: Conductor) -> dict[str, Any]:
    """Only a thickness that the design states is passed on."""
    return {"Type": "Copper", "Name": name} | ({"Thickness": metal.thickness_mm} if metal.metal_thickness_um else {})
