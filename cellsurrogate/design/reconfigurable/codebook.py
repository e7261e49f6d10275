"""A codebook: one board, and the state of each of its cells for each of many beams."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cellsurrogate.antenna.frames import to_uv
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.design.analysis import Pattern
from cellsurrogate.design.reconfigurable.states import States
from cellsurrogate.design.reconfigurable.steering import Codes
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.design.targets.target import Figure


def with_pencils(antenna: Reflectarray, change: Callable[[int, Pencil], Pencil]) -> Reflectarray:
    """`change` takes each beam's number and each of its targets that is a pencil."""
    beams = []
    for index, beam in enumerate(antenna.beams):
        target, band = (change(index, t) if isinstance(t, Pencil) else t for t in (beam.target, beam.band_target))
        beams.append(replace(beam, target=target or beam.target, band_target=band))
    return replace(antenna, beams=tuple(beams))


@dataclass(frozen=True, eq=False)
class Entries:
    """Every direction from the first feed, then from the second, and so on.

    `directions_deg` is (directions, 2) of θ and φ. Without it, each feed serves the target of the antenna's one beam.
    """

    feeds: tuple[Feed, ...]
    directions_deg: Floats | None = None

    @property
    def per_feed(self) -> int:
        return 1 if self.directions_deg is None else len(self.directions_deg)

    def __len__(self) -> int:
        return len(self.feeds) * self.per_feed

    @property
    def directions_uv(self) -> Floats:
        assert self.directions_deg is not None
        return np.column_stack(to_uv(*self.directions_deg.T))

    def lit_by_all(self, antenna: Reflectarray) -> Reflectarray:
        """With one more beam for each feed, so that a model is made for all their angles."""
        (beam,) = antenna.beams
        return replace(antenna, beams=(beam, *(replace(beam, feed=f) for f in self.feeds if f is not beam.feed)))

    def antenna(self, antenna: Reflectarray, entry: int) -> Reflectarray:
        """The antenna with that entry's feed and direction, and the same goals."""
        (beam,), (feed, direction) = antenna.beams, divmod(entry, self.per_feed)
        antenna = replace(antenna, beams=(replace(beam, feed=self.feeds[feed], measured=()),))
        if self.directions_deg is None:
            return antenna
        u, v = map(float, to_uv(*self.directions_deg[direction]))
        return with_pencils(antenna, lambda _, pencil: replace(pencil, directions_uv=((u, v),)))


@dataclass(frozen=True, eq=False)
class Column:
    """One figure of every entry: `values` is (entries, frequencies, polarisations), with NaN if it is not known.

    `asked` has the figure of the antenna's own beam, with its goal, at each frequency.
    """

    asked: Sequence[Figure]
    values: Floats

    @property
    def figure(self) -> Figure:
        return self.asked[0]

    @property
    def worst(self) -> Floats:
        """(entries,)"""
        return (np.max if self.figure.at_most else np.min)(self.values, axis=(1, 2))

    @property
    def missed(self) -> Bools:
        """(entries,)"""
        goals, sign = np.array([[f.goal] for f in self.asked], dtype=float), 1 if self.figure.at_most else -1
        return (~np.isnan(goals) & ~(sign * self.values <= sign * goals)).any(axis=(1, 2))


@dataclass(frozen=True, eq=False)
class Codebook:
    """`codes` is (entries, cells). The `columns` are by the model, and `checked` has some entries by the judges."""

    entries: Entries
    states: States
    board: Floats
    codes: Codes
    columns: Sequence[Column]
    analysis: str
    seconds: float
    checked: Mapping[int, Sequence[Pattern]] = field(default_factory=dict)

    def geometry(self, entry: int) -> Floats:
        return self.states.geometry(self.board, self.codes[entry].astype(int))

    def misses(self) -> Iterator[tuple[Figure, str, list[int]]]:
        """Each goal that is missed, the analysis that finds it so, and the entries that miss it."""
        for column in self.columns:
            if column.missed.any():
                yield column.figure, self.analysis, np.flatnonzero(column.missed).tolist()
        judged: dict[tuple[str, str, str], dict[int, Figure]] = {}
        for entry, patterns in self.checked.items():
            for pattern in (pattern for pattern in patterns if pattern.analysis == patterns[-1].analysis):
                for figure in (figure for figure in pattern.figures if not figure.reached):
                    judged.setdefault((figure.key, figure.zone, pattern.analysis), {})[entry] = figure
        for (*_, analysis), figures in judged.items():
            yield next(iter(figures.values())), analysis, list(figures)
