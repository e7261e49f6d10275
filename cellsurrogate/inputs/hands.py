"""Which hand the feeds of a circular beam have, and whether the layout turns the cells. Both follow from the cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.frames import CIRCULAR, ORTHOGONAL
from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.checks import check_geometry
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.design.circular.hands import Abilities, abilities
from cellsurrogate.design.layout.phase_table import diagonal_route
from cellsurrogate.inputs.databases import Source
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.models.turned import turned_domain
from cellsurrogate.specs.design import DesignSpec

#: A feed has the usual hand, opposite to the beam's, unless that reaches less than this share of the other's field.
_POOR = 0.6
#: A hand that is asked is refused if it reaches less than this share.
_HOPELESS = 0.3
_MOST_SOLVED, _MOST_READ = 96, 20_000


@dataclass(frozen=True)
class Hands:
    """`keeps` says whether the feeds have the hand of the beam, and `turns` whether the layout adds a rotation."""

    keeps: bool = False
    turns: bool = False


def choose_hands(spec: DesignSpec, source: Source) -> Hands:
    circular, rotate = [name for name in spec.polarizations if name in CIRCULAR], spec.layout.rotate
    asked = _asked_to_keep(spec, circular)
    if rotate and (spec.polarizations != circular[:1] or asked is False):
        raise InputError(
            "layout.rotate: turning a cell changes the phase of one circular polarisation, from a feed of the same "
            'hand. Set polarizations = ["rhcp"] or ["lhcp"], and leave feed.hand out.'
        )
    if not circular:
        _check_no_axial_ratio(spec)
        return Hands()
    can = abilities(_probes(source, spec.frequency_ghz[0]), circular[0])
    may_turn = rotate is None and len(spec.polarizations) == 1 and not can.is_swept_round and _is_printed(source.domain)
    kept = can.turning if rotate or may_turn else can.keeping
    # A sweep that turns the cell was made for this.
    suits = can.reversing < _POOR * kept or (can.is_swept_round and kept > _POOR)
    keeps = bool(rotate) or (suits if asked is None else asked)
    if asked is not None or rotate:
        _check_served(can, kept, keeps, circular[0], "layout.rotate" if rotate else "feed.hand")
    if keeps and can.is_swept_round and len(circular) > 1:
        raise InputError(
            "polarizations: the cell gives its phase by turning, which moves the two hands opposite ways, so it cannot "
            "serve both. Keep one of rhcp and lhcp."
        )
    if rotate:
        with located("layout.rotate"):
            _check_room_to_turn(source.domain)
    return Hands(keeps, bool(rotate) or (keeps and may_turn and _has_room_to_turn(source.domain)))


def _asked_to_keep(spec: DesignSpec, circular: Sequence[str]) -> bool | None:
    hands = {beam.feed.hand for beam in spec.beams} - {None}
    if not hands:
        return None
    if len(circular) != 1:
        raise InputError(
            f"feed.hand is for a beam of one circular polarisation, and polarizations is {spec.polarizations}. "
            "Leave it out: each polarisation then has the feed that suits the cell."
        )
    if len(hands) > 1:
        raise InputError("feed.hand: the feeds have different hands, and one layout serves one. Give all the same.")
    return hands == set(circular)


def _check_no_axial_ratio(spec: DesignSpec) -> None:
    for index, beam in enumerate(spec.beams):
        tables = [
            each for target in (beam.target, beam.band_target) for each in (target, *getattr(target, "zones", ()))
        ]
        if any(getattr(table, "max_axial_ratio_db", None) for table in tables):
            raise InputError(
                f"beams[{index}]: max_axial_ratio_db is a goal for a circular beam, and polarizations is "
                f'{spec.polarizations}. Ask for "rhcp" or "lhcp", or use min_xpd_db.'
            )


def _check_served(can: Abilities, kept: float, keeps: bool, beam: str, key: str) -> None:
    own, other = (kept, can.reversing) if keeps else (can.reversing, kept)
    if own < _HOPELESS * other:
        feed, does = (beam, "reverses") if keeps else (ORTHOGONAL[beam], "keeps")
        raise InputError(
            f"{key}: the cell {does} the hand of a wave, so a feed of {feed} gives a beam of {beam} only "
            f"{max(own, 0):.0%} of the field of ideal cells, where one of {ORTHOGONAL[feed]} gives {other:.0%}. "
            f"Leave the key out, or ask for a beam of {ORTHOGONAL[beam]}."
        )


def _is_printed(domain: Domain) -> bool:
    """Whether the sweep is of shapes alone. States, voltages and components belong to a board that stays as it is."""
    return all(not p.discrete and p.unit in ("mm", "deg", "") for p in domain.parameters)


def _check_room_to_turn(domain: Domain) -> None:
    if (turned := turned_domain(domain)).cell is not None:
        check_geometry(turned.cell, turned.axes)


def _has_room_to_turn(domain: Domain) -> bool:
    try:
        _check_room_to_turn(domain)
    except InputError:
        return False
    return True


def _probes(source: Source, frequency_ghz: float) -> Complexes:
    """(n, 2, 2), all over the sweep, at the least θ that it has. What is not known is 0."""
    origin, domain = source.origin, source.domain
    nearest = int(np.abs(domain.frequency_ghz - frequency_ghz).argmin())
    if isinstance(origin, Database):
        slabs = (np.asarray(origin.reflection[nearest, *angle]) for angle in np.ndindex(origin.reflection.shape[1:3]))
        values = next((slab for slab in slabs if not np.isnan(slab).all()), np.zeros((2, 2), complex)).reshape(-1, 2, 2)
    elif isinstance(origin, Samples):
        apart = np.abs(origin.frequency_ghz - frequency_ghz)
        values = origin.reflection[apart <= np.quantile(apart, 0.1)]
    else:
        geometry = np.concatenate([diagonal_route(domain).points, domain.probes(_MOST_SOLVED, corners=False)])
        values = SolverModel(domain, "draft").reflection(frequency_ghz, 0.0, 0.0, np.unique(geometry, axis=0))
    some = np.random.default_rng(0).permutation(len(values))[:_MOST_READ]
    return np.nan_to_num(values[some])
