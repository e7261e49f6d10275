"""Unplated holes as an Excellon file, in its XNC subset: mm, with decimal points."""

import numpy as np

from cellsurrogate import __version__
from cellsurrogate.base.arrays import Floats


def drill_file(holes: Floats, copper_layers: int) -> str:
    """`holes` are rows of x, y and the diameter."""
    sizes, tool = np.unique(np.round(holes[:, 2], 4), return_inverse=True)
    lines = [
        "M48",
        f"; #@! TF.GenerationSoftware,cellsurrogate,cellsurrogate,{__version__}",
        f"; #@! TF.FileFunction,{drill_function(copper_layers)}",
        "METRIC",
        *(f"T{number:02}C{size:.4f}" for number, size in enumerate(sizes, 1)),
        "%",
        "G05",
    ]
    for index in range(len(sizes)):
        lines += [f"T{index + 1:02}", *(f"X{x + 0.0:.4f}Y{y + 0.0:.4f}" for x, y in holes[tool == index, :2].round(4))]
    return "\n".join([*lines, "M30", ""])


def drill_function(copper_layers: int) -> str:
    return f"NonPlated,1,{max(copper_layers, 2)},NPTH"
