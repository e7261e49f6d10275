"""A reflectarray before it has a layout: its aperture, its feeds, and what is asked of each beam."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.far_field import FarField, Radiator
from cellsurrogate.antenna.frames import ARRAY_FRAME, beam_frame
from cellsurrogate.antenna.sources.feed import Feed, Illumination, cell_powers, illuminate
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.design.targets.target import Target
from cellsurrogate.models.protocol import CellModel


@dataclass(frozen=True)
class Beam:
    """`band_target`, if given, takes the place of `target` away from the design frequency."""

    feed: Feed
    target: Target
    weight: float = 1.0
    band_target: Target | None = None


@dataclass(frozen=True, eq=False)
class View:
    """One beam at one frequency."""

    beam: int
    weight: float
    target: Target
    illumination: Illumination
    radiator: Radiator

    @property
    def frequency_ghz(self) -> float:
        return self.radiator.frequency_ghz

    @property
    def incidence(self) -> tuple[float, Floats, Floats]:
        """The first three arguments of a CellModel."""
        return self.frequency_ghz, self.illumination.theta_deg, self.illumination.phi_deg

    @cached_property
    def mirror_sources(self) -> Complexes:
        """(polarisations, 4, cells), of a plain metal plate."""
        return self.illumination.sources(np.broadcast_to(-np.eye(2), (self.radiator.aperture.count, 2, 2)))

    @cached_property
    def power(self) -> Floats:
        """(cells,): the share of the feed's power that meets each."""
        return cell_powers(self.radiator.aperture, self.mirror_sources).mean(axis=0)

    @cached_property
    def focused_gain(self) -> float:
        """The gain, as a ratio, with all cells lossless and in phase toward the target's centre."""
        u, v = np.array(self.target.centre_uv)[:, None]
        return max(
            float(np.abs(self.radiator.element(polarization, u, v)[0, :, 0] @ sources).sum() ** 2)
            for polarization, sources in zip(self.illumination.polarizations, self.mirror_sources, strict=True)
        )

    def far_fields(self, reflection: Complexes) -> list[FarField]:
        """One for each polarisation."""
        pairs = zip(self.illumination.polarizations, self.illumination.sources(reflection), strict=True)
        return [FarField(self.radiator, polarization, sources) for polarization, sources in pairs]


@dataclass(frozen=True)
class Reflectarray:
    """The first frequency is the design frequency. `crosspolar_known` is false if the cell's cross terms are not."""

    aperture: Aperture
    beams: tuple[Beam, ...]
    frequency_ghz: tuple[float, ...]
    polarizations: tuple[str, ...]
    equivalence: Literal["love", "electric"] = "love"
    frame: Literal["array", "beam"] = "array"
    crosspolar_known: bool = True

    @cached_property
    def views(self) -> list[View]:
        """Every beam at the first frequency, then at the second, and so on."""
        return [self._view(index, frequency) for frequency in self.frequency_ghz for index in range(len(self.beams))]

    @property
    def design_views(self) -> list[View]:
        return self.views[: len(self.beams)]

    def reflections(self, model: CellModel, geometry: Floats) -> list[Complexes]:
        """(cells, 2, 2) for each view."""
        return [model.reflection(*view.incidence, geometry) for view in self.views]

    def with_feeds_at(self, positions_mm: Floats) -> "Reflectarray":
        """(beams, 3). Each feed keeps the point that it aims at."""
        pairs = zip(self.beams, positions_mm.tolist(), strict=True)
        beams = [replace(beam, feed=replace(beam.feed, position_mm=tuple(place))) for beam, place in pairs]
        return replace(self, beams=tuple(beams))

    def _view(self, index: int, frequency_ghz: float) -> View:
        beam = self.beams[index]
        target = beam.target if frequency_ghz == self.frequency_ghz[0] else beam.band_target or beam.target
        frame = beam_frame(*target.centre_uv) if self.frame == "beam" else ARRAY_FRAME
        illumination = illuminate(self.aperture, beam.feed, frequency_ghz, self.polarizations)
        if not np.abs(illumination.incident).max() > 1e-30:
            raise InputError(f"beams[{index}].feed lights no cell. Aim it at the array, or lower its q.")
        radiator = Radiator(self.aperture, frequency_ghz, self.equivalence, frame)
        return View(index, beam.weight, target, illumination, radiator)
