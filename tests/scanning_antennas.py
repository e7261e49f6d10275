"""Small scanning reflectarrays of closed-form cells, as values and as spec files."""

import numpy as np
from toy_antennas import closed_form, pencil

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.database.stores.store import save_database
from cellsurrogate.design.optimization.freedom import Freedom
from cellsurrogate.design.reflectarray import Beam, Reflectarray
from cellsurrogate.design.scanning.cost import Mask, ScanGoal, scan_cost
from cellsurrogate.models.lookup.model import CubicModel

SCANS_DEG = (8, 22)


def one_size(**options):
    """A resonance that turns the phase through about 320°."""
    return closed_form(lambda a: [-2 * np.arctan(11 * (a - 0.5))] * 2, [np.linspace(0, 1, 65)], **options)


def feed_position(scan_deg, phi_deg=0.0):
    theta, phi = np.radians([scan_deg, phi_deg])
    return tuple((200 * np.array([-np.sin(theta) * np.cos(phi), -np.sin(theta) * np.sin(phi), np.cos(theta)])).tolist())


def scanning_antenna(
    cells=(12, 10), outline="rectangle", phi_deg=0.0, polarizations=("x",), frequency_ghz=(10.0,), shift=0.0, **more
):
    beams = tuple(
        Beam(Feed(feed_position(angle, phi_deg), CosinePattern(12, 12)), pencil(angle, phi_deg), weight)
        for angle, weight in zip(SCANS_DEG, (1.0, 3.0), strict=True)
    )
    return Reflectarray(Aperture(cells, (12.0, 12.0), outline, shift), beams, frequency_ghz, polarizations, **more)


def cost_of(antenna, model=None, mirror="xy", deviation_deg=4.0, **options):
    model = model or CubicModel(one_size(frequency_ghz=antenna.frequency_ghz))
    freedom = Freedom(model.domain, antenna.aperture.mirror_groups("x" in mirror, "y" in mirror))
    goal = ScanGoal((Mask(0.35, -24, 22.5), Mask(0.4, -22, 22.0)), 100.0, 50.0, deviation_deg, 4.0)
    geometry = np.full((antenna.aperture.count, len(model.domain.parameters)), 0.5)
    return scan_cost(antenna, model, freedom, geometry, goal, **options)


def write_scanning(folder, optimize='method = "gradient"\niterations = 250', mask="", *changes):
    """A design spec with its database beside it. Each (old, new) text of `changes` is replaced."""
    if not (folder / "cell.h5").exists():
        save_database(one_size(), folder / "cell.h5")
    text = 'database = "cell.h5"\nmodel = "cubic"\nfrequency_ghz = [10]\npolarizations = ["x"]\n'
    text += "[aperture]\ncells = [12, 10]\n"
    for angle in SCANS_DEG:
        text += f"[[beams]]\nfeed = {{ position_mm = {list(feed_position(angle))}, q = 12 }}\n"
        text += (
            f'target = {{ kind = "pencil", theta_deg = {angle}, max_sidelobe_db = -22, sidelobe_beyond_uv = 0.4 }}\n'
        )
    text += f'[optimize]\ncost = "mask"\nmirror = ["x", "y"]\n{optimize}\n[optimize.mask]\n{mask}\n'
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "design.toml").write_text(text, encoding="utf-8")
    return folder / "design.toml"
