"""The classic layouts of a scanning reflectarray: focused for one place of the feed, or halfway between two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellsurrogate.antenna.frames import unit_vectors
from cellsurrogate.base.arrays import Floats
from cellsurrogate.design.layout.phase_table import PhaseTable, Route, diagonal_route, lattice_route
from cellsurrogate.design.reflectarray import Beam
from cellsurrogate.design.scanning.arc import Arc
from cellsurrogate.design.scanning.cost import ScanCost
from cellsurrogate.design.synthesis.phases import phase_request, starting_phase
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.design.targets.target import Reading
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import CellModel

#: The spacings of the two foci that are tried, as shares of the whole scan. The first is a single focus.
_SPACINGS = (0.0, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 1.0)
#: A cell that lacks part of the 360° errs on rings, and the reference phase says where those lie.
_REFERENCES = 12
#: A beam turns by nearly as much as its feed, so each step leaves a small share of the pointing error.
_POINTING_STEPS = 3


@dataclass(frozen=True, eq=False)
class Baseline:
    """`foci_deg` are the scan angles that it is focused for, and `deviations_deg` point its beams best."""

    foci_deg: tuple[float, ...]
    geometry: Floats
    deviations_deg: Floats


@dataclass(frozen=True, eq=False)
class Baselines:
    """Focused layouts, for each spacing of the foci and each reference phase, as members of the cost's cube.

    With a mirror across the scan, the scan is to both sides.
    """

    cost: ScanCost
    model: CellModel
    domain: Domain

    def single_focus(self) -> Baseline:
        """For the middle of the scan, with the reference phase that gives the lowest side lobes at the worst beam."""
        return self._lowest_side_lobes([0])

    def bifocal(self) -> Baseline:
        """With the spacing and the reference phase that give the lowest side lobes at the worst beam."""
        return self._lowest_side_lobes(range(1, len(_SPACINGS)))

    def starts(self) -> Floats:
        """(references, variables): the spacing of least cost for each reference phase, and the best of those first."""
        costs = self.cost(self._members.reshape(-1, self.cost.variables)).reshape(len(_SPACINGS), -1)
        return self._members[costs.argmin(axis=0), np.arange(_REFERENCES)][costs.min(axis=0).argsort()]

    @cached_property
    def _members(self) -> Floats:
        """(spacings, references, variables)"""
        decoding = self.cost.decoding
        route = diagonal_route(self.domain) if len(self.domain.parameters) == 1 else lattice_route(self.domain)
        layouts = [layout for spacing in _SPACINGS for layout in self._layouts(self._foci_deg(spacing), route)]
        members = np.array([decoding.member(layout[decoding.groups]) for layout in layouts])
        if decoding.deviation_deg:
            errors = self._arc.angle_deg(unit_vectors(*self.cost.peaks_uv(members).T).T) - self._angles_deg
            members[:, -decoding.beams :] = np.clip(0.5 - errors / (2 * decoding.deviation_deg), 0, 1)
        return members.reshape(len(_SPACINGS), _REFERENCES, -1)

    def _layouts(self, foci_deg: Sequence[float], route: Route) -> list[Floats]:
        """Each group has the mean of the phases that the foci ask for, at the mean of their angles of incidence."""
        foci = replace(self.cost.antenna, beams=tuple(map(self._beam_at, foci_deg)))
        request, first = phase_request(foci, starting_phase(foci)), self.cost.decoding.first_cells
        thetas, phis = np.array([view.incidence[1:] for view in foci.design_views]).swapaxes(0, 1)[..., first]
        count, groups = len(route.points), np.arange(len(first))
        angles = thetas.mean(axis=0).repeat(count), phis[thetas.argmax(axis=0), groups].repeat(count)
        values = self.model.reflection(request.frequency_ghz, *angles, np.tile(route.points, (len(first), 1)))
        shares = request.counted / request.counted.sum()
        table = PhaseTable(values.reshape(len(first), count, 4)[..., ::3] @ shares, route, self.domain)
        wanted = np.angle(np.exp(1j * request.phase_rad[first]) @ shares)
        # Counted from the brightest group, a reference puts the rings in much the same places for every spacing.
        wanted -= wanted[request.amplitude[first].argmax()]
        references = 2 * np.pi * np.arange(_REFERENCES) / _REFERENCES
        return [route.at(table.estimate(groups, np.exp(1j * (wanted + reference)))[0]) for reference in references]

    def _lowest_side_lobes(self, spacings: Sequence[int]) -> Baseline:
        choices = [(index, member) for index in spacings for member in self._members[index]]
        index, member = min(choices, key=lambda choice: self.cost.worst_excess_db(choice[1]))
        decoding = self.cost.decoding
        geometry, deviations = decoding.geometry(member), decoding.deviations_deg(member)
        for _ in range(_POINTING_STEPS):
            errors = self._peak_angles_deg(geometry, deviations) - self._angles_deg
            deviations = np.clip(deviations - errors, -decoding.deviation_deg, decoding.deviation_deg)
        return Baseline(self._foci_deg(_SPACINGS[index]), geometry, deviations)

    def _peak_angles_deg(self, geometry: Floats, deviations_deg: Floats) -> Floats:
        """Of the true maxima, at the design frequency."""
        angles = []
        for view in self._arc.moved(self.cost.antenna, deviations_deg).design_views:
            peaks = [Reading(far).peak for far in view.far_fields(self.model.reflection(*view.incidence, geometry))]
            angles.append(np.mean([self._arc.angle_deg(unit_vectors(peak.u, peak.v)) for peak in peaks]))
        return np.array(angles)

    @cached_property
    def _arc(self) -> Arc:
        return Arc.of(self.cost.antenna)

    @cached_property
    def _angles_deg(self) -> Floats:
        """(beams,): the scan angles."""
        directions = np.array([beam.target.centre_uv for beam in self.cost.antenna.beams])
        return self._arc.angle_deg(unit_vectors(*directions.T).T)

    def _foci_deg(self, spacing: float) -> tuple[float, ...]:
        angles, cells = self._angles_deg, self.cost.antenna.aperture.grid.cells
        groups = np.where(cells < 0, -1, self.cost.decoding.groups[cells])
        if all(not along or (groups == np.flip(groups, axis)).all() for axis, along in enumerate(self._arc.along)):
            angles = np.concatenate([angles, -angles])
        middle, reach = (angles.max() + angles.min()) / 2, spacing * np.ptp(angles) / 2
        return tuple(np.unique(np.round([middle - reach, middle + reach], 9)).tolist())

    def _beam_at(self, angle_deg: float) -> Beam:
        """The nearest beam, with its feed and its direction turned to this angle."""
        turns = angle_deg - self._angles_deg
        nearest = int(np.abs(turns).argmin())
        beam, turn = self.cost.antenna.beams[nearest], turns[nearest]
        u, v, _ = self._arc.turned(unit_vectors(*beam.target.centre_uv), turn)
        position = self._arc.feed_position_mm(beam.feed, turn).tolist()
        return Beam(replace(beam.feed, position_mm=tuple(position)), Pencil(((u, v),)))
