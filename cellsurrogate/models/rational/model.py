"""The rational surrogate, as a CellModel."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import frequency_index, same_frequency
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.pieces import pieces_of
from cellsurrogate.models.protocol import query_points
from cellsurrogate.models.rational.chart import Rows
from cellsurrogate.models.rational.fitting import Fit, fit_rational
from cellsurrogate.models.rational.options import RationalOptions

#: Between stored frequencies the model answers if it expects an error below the first, or within the second of its own.
_BETWEEN_DB, _WORSE_DB = -35.0, 6.0


class RationalModel:
    """R = Q⁻¹P over the sizes, the angles and the frequency together, fitted to a grid or to scattered samples.

    It tunes itself. What it has to say of the samples is in `warnings`, and is raised as Python warnings too. A
    coefficient that the samples lack, and a size too far from them, give NaN.
    """

    name = "rational"

    def __init__(
        self, stored: Database | Samples, options: RationalOptions | None = None, *, progress: Progress = silent
    ) -> None:
        self.fit = fit_rational(stored, options or RationalOptions(), progress).lightened()
        self._between_db: dict[float, float] = {}
        for text in self.warnings:
            warnings.warn(text, stacklevel=2)

    @classmethod
    def of(cls, fit: Fit) -> Self:
        model = cls.__new__(cls)
        model.fit, model._between_db = fit, {}
        return model

    def __repr__(self) -> str:
        return f"<RationalModel of {self.sample_count:,} samples, with an estimated error of {self.error_db:.1f} dB>"

    @property
    def domain(self) -> Domain:
        return self.fit.scope.known

    @property
    def error_db(self) -> float:
        """The overall error that it expects, over all its sizes and angles and the stored frequencies."""
        return self.fit.error_db

    @property
    def noise_db(self) -> float:
        """The scatter of the samples that it has smoothed away."""
        return self.fit.noise_db

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.fit.warnings

    @property
    def sample_count(self) -> int:
        """Of those that it was fitted to."""
        return sum(len(fraction.rows) for fraction in self.fit.fractions.values())

    @property
    def size_bytes(self) -> int:
        return sum(each.weights.nbytes + each.rows.table.nbytes for each in self.fit.fractions.values())

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        """(n,), (n,), (n, parameters) -> (n, 2, 2)."""
        return self._predict(frequency_ghz, theta_deg, phi_deg, geometry, slopes=False)[:, 0]

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        """The reflection, and its exact derivative by each parameter: (n, 2, 2), (n, parameters, 2, 2)."""
        both = self._predict(frequency_ghz, theta_deg, phi_deg, geometry, slopes=True)
        return both[:, 0], both[:, 1:]

    def estimated_error(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Floats:
        """(n, 2, 2): the RMS error that it expects of each coefficient at these points."""
        rows, _ = self._rows(frequency_ghz, theta_deg, phi_deg, geometry)
        known = self.fit.known & self.domain.usable(rows.geometry, leeway=True)[:, None, None]
        return np.where(known, np.sqrt(self.fit.squared_errors(rows)), np.nan)

    def error_db_at(self, frequency_ghz: float) -> float:
        """`error_db` at one frequency, which may lie between the stored ones."""
        if frequency_ghz not in self._between_db:
            self._between_db[frequency_ghz] = self.fit.overall_db(self.fit.probes(frequency_ghz))
        return self._between_db[frequency_ghz]

    def check_frequency(self, frequency_ghz: float) -> None:
        """Raise InputError outside the band, and where the stored frequencies are too far apart to tell."""
        stored = self.domain.frequency_ghz
        if not stored[0] < frequency_ghz < stored[-1]:
            frequency_index(stored, frequency_ghz)
        elif not same_frequency(stored, frequency_ghz).any():
            error_db = self.error_db_at(frequency_ghz)
            if error_db > max(_BETWEEN_DB, self.error_db + _WORSE_DB):
                raise InputError(
                    f"the samples' frequencies lie too far apart to give {frequency_ghz:g} GHz: the error there would "
                    f"be about {error_db:.0f} dB. Use a stored frequency, or add this one to the sweep."
                )

    def _rows(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Rows, Floats]:
        """With folded angles; and the sign that this gives the cross terms."""
        whole = self.fit.scope.whole
        theta, phi, sizes = query_points(whole, theta_deg, phi_deg, geometry)
        self.check_frequency(frequency_ghz)
        whole.check(sizes)
        whole.check_no_jump(sizes)
        theta, phi, signs = self.fit.scope.angles.folded(theta, phi)
        return Rows(np.full(len(theta), float(frequency_ghz)), theta, phi, sizes), signs

    def _predict(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike, slopes: bool
    ) -> Complexes:
        rows, signs = self._rows(frequency_ghz, theta_deg, phi_deg, geometry)
        pieces = np.where(
            self.domain.usable(rows.geometry, leeway=True), pieces_of(self.fit.scope.whole, rows.geometry), -1
        )
        if len(rows) and (pieces == pieces[0]).all() and pieces[0] in self.fit.fractions:
            out = self.fit.fractions[pieces[0]].values(rows, slopes=slopes)
        else:
            out = np.full((len(rows), 1 + slopes * rows.geometry.shape[1], 2, 2), np.nan, dtype=complex)
            for piece, fraction in self.fit.fractions.items():
                out[pieces == piece] = fraction.values(rows[pieces == piece], slopes=slopes)
        out.reshape(*out.shape[:2], 4)[..., 1:3] *= signs[:, None, None]
        out[..., ~self.fit.known] = np.nan
        return out
