"""Gerber X2 images in mm, with coordinates in whole nanometres."""

import re
from typing import Any

import numpy as np
import shapely

from cellsurrogate import __version__
from cellsurrogate.base.arrays import Ints

_LINE_WIDTH_MM = 0.05


def copper_gerber(polygons: Any, number: int, side: str, title: str) -> str:
    """Copper layer `number`, counted from the top. `side` is "Top", "Inr" or "Bot"."""
    rings, owners = shapely.get_rings(polygons, return_index=True)
    is_hole = np.diff(owners, prepend=-1) == 0
    # A clear region wipes all below it, so an island must follow the hole that it lies in.
    passes = 2 * _nesting_depths(polygons, rings[is_hole])[owners] + is_hole
    body = "".join(
        f"%LP{'C' if turn % 2 else 'D'}*%\n" + _paths(rings[passes == turn], "G36*\n", "G37*\n")
        for turn in np.unique(passes)
    )
    # Regions use no aperture, but some readers take a file without one for the older format.
    aperture = f"%TA.AperFunction,Conductor*%\n%ADD10C,{_LINE_WIDTH_MM}*%\nD10*\n"
    return _image(f"Copper,L{number},{side}", title, rings, f"{aperture}{body}%TD*%\n")


def profile_gerber(outline: Any, title: str) -> str:
    """The board's edge is the middle of the line."""
    aperture = f"%TA.AperFunction,Profile*%\n%ADD10C,{_LINE_WIDTH_MM}*%\n%TD*%\n%LPD*%\nD10*\n"
    return _image("Profile,NP", title, outline, aperture + _paths(shapely.get_rings(outline), "", ""))


def _image(function: str, title: str, shapes: Any, body: str) -> str:
    digits = max(4, len(str(int(np.abs(shapely.get_coordinates(shapes)).max(initial=0)))))
    return (
        f"G04 Title: {_escaped(title)}*\n"
        f"%TF.GenerationSoftware,cellsurrogate,cellsurrogate,{__version__}*%\n"
        "%TF.SameCoordinates,Original*%\n"
        f"%TF.FileFunction,{function}*%\n"
        "%TF.FilePolarity,Positive*%\n"
        f"%FSLAX{digits}6Y{digits}6*%\n"
        f"%MOMM*%\nG01*\n{body}M02*\n"
    )


def _escaped(text: str) -> str:
    """Plain ASCII in which no character can end the comment or start a command."""
    return re.sub(
        r"[^ -~]|[%*\\]", lambda c: f"\\u{ord(c[0]):04X}" if ord(c[0]) < 2**16 else f"\\U{ord(c[0]):08X}", text
    )


def _nesting_depths(polygons: Any, holes: Any) -> Ints:
    """How many holes lie round each polygon."""
    if not len(holes):
        return np.zeros(len(polygons), int)
    _, inside = shapely.STRtree(shapely.point_on_surface(polygons)).query(shapely.polygons(holes), predicate="contains")
    return np.bincount(inside, minlength=len(polygons))


def _paths(rings: Any, opening: str, closing: str) -> str:
    counts = shapely.get_num_coordinates(rings).tolist()
    template = "".join([f"{opening}X%dY%dD02*\n" + "X%dY%dD01*\n" * (count - 1) + closing for count in counts])
    return template % tuple(np.rint(shapely.get_coordinates(rings) * 1e6).astype(np.int64).ravel().tolist())
