"""A cell at normal incidence by openEMS, an open FDTD solver, in a guide of electric and magnetic walls.

It needs the program `openEMS` (Debian's package openems), and shares no code with our solver.
"""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

LIGHT_MM_GHZ = 299.792458
#: Above the metal, in mm: the two probes, the source, and the end of the absorber.
PROBES, SOURCE, TOP = (8.0, 12.0), 14.0, 24.0


@dataclass
class Guide:
    """The part of a cell between walls at the ends of `x` and `y`, which are its mesh lines in mm.

    `outlines` are polygons (n, 2). A `load` is (x0, y0, x1, y1, ohms, farads) of a parallel R and C, along the field.
    """

    x: np.ndarray
    y: np.ndarray
    finest_mm: float
    thickness_mm: float
    permittivity: float
    loss_tangent: float
    outlines: list
    load: tuple | None = None


def graded(fixed, finest, coarsest, growth=1.35):
    """Lines through all of `fixed`, `finest` apart next to the inner ones."""
    lines = [fixed[0]]
    for low, high in pairwise(fixed):
        dense = np.linspace(low, high, 2001)
        away = np.abs(dense[:, None] - np.array(fixed[1:-1])).min(axis=1)
        count = np.cumsum(1 / np.minimum(finest + np.log(growth) * away, coarsest)) * (high - low) / 2001
        lines += list(np.interp(np.linspace(0, count[-1], max(round(count[-1]), 1) + 1)[1:], count, dense))
    return np.array(lines)


def _box(*corners):
    points = "".join(f'<P{n + 1} X="{x}" Y="{y}" Z="{z}"/>' for n, (x, y, z) in enumerate(corners))
    return f'<Primitives><Box Priority="1">{points}</Box></Primitives>'


def _model(guide, axis, centre_ghz):
    # A magnetic wall lies midway between the last two lines, so those straddle it.
    lines, across, h = [guide.x, guide.y], 1 - axis, guide.thickness_mm
    own = lines[across]
    ends = (
        [own[0] + sign * (own[1] - own[0]) / 3 for sign in (-1, 1)],
        [own[-1] + sign * (own[-1] - own[-2]) / 3 for sign in (-1, 1)],
    )
    lines[across] = np.concatenate([ends[0], own[1:-1], ends[1]])
    z = np.concatenate([graded([-h, 0, 4], guide.finest_mm, 0.5), np.arange(4.5, TOP + 0.1, 0.5)])
    low, high = [each[0] for each in lines], [each[-1] for each in lines]
    conductivity = 2e9 * np.pi * centre_ghz * 8.8541878e-12 * guide.permittivity * guide.loss_tangent
    parts = [
        f'<Material Name="board"><Property Epsilon="{guide.permittivity}" Kappa="{conductivity}"/>'
        f"{_box((*low, -h), (*high, 0))}</Material>",
        f'<Excitation Name="wave" Type="0" Excite="{1 - axis},{axis},0">'
        f"{_box((*low, SOURCE), (*high, SOURCE))}</Excitation>",
    ]
    for index, outline in enumerate(guide.outlines):
        corners = "".join(f'<Vertex X1="{x}" X2="{y}"/>' for x, y in outline)
        polygon = f'<Polygon Priority="5" Elevation="0" NormDir="2" QtyVertices="{len(outline)}">{corners}</Polygon>'
        parts.append(f'<Metal Name="metal{index}"><Primitives>{polygon}</Primitives></Metal>')
    if guide.load:
        x0, y0, x1, y1, ohms, farads = guide.load
        box = _box((max(x0, lines[0][axis]), max(y0, lines[1][across]), 0), (x1, y1, 0))
        parts.append(
            f'<LumpedElement Name="load" Direction="{axis}" Caps="0" R="{ohms}" C="{farads}">{box}</LumpedElement>'
        )
    for index, height in enumerate(PROBES):
        start, stop = list(low), list(high)
        start[across] = stop[across] = (low[across] + high[across]) / 2
        parts.append(
            f'<ProbeBox Name="v{index}" Type="0" Weight="1">{_box((*start, height), (*stop, height))}</ProbeBox>'
        )
    walls = " ".join(
        f'{name}{end}="{"PEC" if at == axis else "PMC"}"' for at, name in enumerate("xy") for end in ("min", "max")
    )
    grid = "".join(
        f"<{name}Lines>{','.join(map(str, each))}</{name}Lines>" for name, each in zip("XYZ", (*lines, z), strict=True)
    )
    return (
        '<openEMS><FDTD NumberOfTimesteps="{steps}" endCriteria="0" f_max="' + f'{centre_ghz * 1.4e9}">'
        f'<Excitation Type="0" f0="{centre_ghz * 1e9}" fc="{centre_ghz * 0.4e9}"/>'
        f'<BoundaryCond {walls} zmin="PEC" zmax="PML_8"/></FDTD><ContinuousStructure CoordSystem="0">'
        f'<Properties>{"".join(parts)}</Properties><RectilinearGrid DeltaUnit="0.001" CoordSystem="0">{grid}'
        "</RectilinearGrid></ContinuousStructure></openEMS>"
    )


def reflection(guide, axis, frequencies_ghz, nanoseconds):
    """The direct coefficient for a field along x (0) or y (1), at the metal, and the seconds that one core took."""
    frequencies = np.atleast_1d(frequencies_ghz)
    model = _model(guide, axis, frequencies.mean())
    with tempfile.TemporaryDirectory() as folder:

        def run(steps):
            Path(folder, "cell.xml").write_text(model.replace("{steps}", str(steps)))
            command = ["openEMS", "cell.xml", "--numThreads=1"]
            return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

        # The program looks at its energy only every few seconds, so the steps are counted out beforehand.
        step = float(run(1).split("FDTD timestep is:")[1].split()[0])
        start = os.times().children_user
        run(int(nanoseconds * 1e-9 / step))
        seconds = os.times().children_user - start
        records = [np.loadtxt(Path(folder, f"v{index}"), comments="%") for index in range(2)]
    volts = np.array([np.exp(-2e9j * np.pi * frequencies[:, None] * each[:, 0]) @ each[:, 1] for each in records])
    k = np.arcsin(np.pi * frequencies / LIGHT_MM_GHZ * 0.5) / 0.25  # On a mesh of 0.5 mm.
    waves = np.exp(1j * k[:, None, None] * np.array(PROBES)[:, None] * [1, -1])
    arriving, leaving = np.linalg.solve(waves, volts.T[..., None])[..., 0].T
    return leaving / arriving, seconds


def split_ring(step_mm):
    """A quarter of a ring of radius 4 and width 1 in a period of 10, with gaps of 30° on the x axis."""
    angles = np.radians(np.linspace(15, 100, 171))
    outline = np.concatenate([4 * np.exp(1j * angles), 3 * np.exp(1j * angles[::-1])])
    inner = np.arange(0, 4 + step_mm, step_mm)
    lines = np.concatenate([inner, np.linspace(inner[-1], 5, 2 + int(0.5 / step_mm))[1:]])
    return Guide(lines, lines, step_mm, 1.524, 3.66, 0.004, [np.column_stack([outline.real, outline.imag])])


def loaded_patch(step_mm, ohms, farads):
    """A quarter of the cell of databases/varactor.toml, in perfect metal. It has the whole load's R and C.

    Each edge lies a third of a step beyond the metal's last line, which suits the field's singularity there.
    """

    def lines(edges, signs):
        fixed = [
            edge + sign * step_mm * third for edge, sign in zip(edges, signs, strict=True) for third in (-1 / 3, 2 / 3)
        ]
        return graded([0, *sorted(fixed), 6.5], step_mm, 0.35)

    patch = np.array([[0.2, -1], [4.7, -1], [4.7, 3.5], [0.2, 3.5]])
    load = (0, 0, 0.2 + step_mm / 3, 0.2 - step_mm / 3, ohms, farads)
    return Guide(lines([0.2, 4.7], [-1, 1]), lines([0.2, 3.5], [1, 1]), step_mm, 1.575, 2.2, 0.0009, [patch], load)
