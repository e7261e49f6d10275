"""Making a named model from stored data, under a spec's options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.run import Run
from cellsurrogate.database.building.cache import cache_folder
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.models.judging.accuracy import Probes, errors_of
from cellsurrogate.models.judging.choice import Density
from cellsurrogate.models.lookup.model import CubicModel, LookupModel
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.rational.samples import given_by
from cellsurrogate.models.rational.store import open_rational, shelved_fit
from cellsurrogate.models.scope import another_cell
from cellsurrogate.models.shelf import Shelf
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.models.svr.sources import stored_source
from cellsurrogate.models.svr.store import open_svr
from cellsurrogate.models.svr.training import SvrOptions, Trainer
from cellsurrogate.specs.models import ModelSpec

#: GHz, θ and φ, as a CellModel takes them.
Incidence: TypeAlias = tuple[float, Floats, Floats]

#: A stored model may miss the database's own samples by this much more than it missed its test set.
_WORSE_DB, _ALWAYS_NEAR_DB = 12.0, -30.0


def shelf_of(name: str) -> Shelf:
    return Shelf(cache_folder() / name)


@dataclass(frozen=True)
class ModelMaker:
    spec: ModelSpec
    run: Run

    def make(self, name: str, data: Database | Samples, needed: Sequence[Incidence]) -> CellModel:
        """An SVR is trained for what is `needed`, or else loaded from the spec's file."""
        if name == "svr":
            return self.load(self.spec.svr.file, data, needed) if self.spec.svr.file else self.train(data, needed)
        if name == "rational":
            return self.load_rational(self.spec.rational.file, data) if self.spec.rational.file else self.fit(data)
        assert isinstance(data, Database)
        return {"lookup": LookupModel, "cubic": CubicModel}[name](data, **self.spec.lookup.model_dump())

    def fit(self, data: Database | Samples) -> RationalModel:
        options, reached_db = self.spec.rational.to_options(), data.provenance.error_db
        if reached_db is not None and "max_error_db" not in self.spec.rational.model_fields_set:
            options = replace(options, max_error_db=min(options.max_error_db, reached_db - 7))
        return RationalModel.of(shelved_fit(data, options, shelf_of("rational"), self.run.progress).lightened())

    def load_rational(self, path: Path, data: Database | Samples) -> RationalModel:
        with located(path):
            model, given = open_rational(path), given_by(data)
            model.fit.scope.check_same_cell(given.scope.whole, "rational model")
            # Imported data may say nothing of their cell, so the values are compared too.
            rows = np.flatnonzero(given.rows.frequency_ghz == given.rows.frequency_ghz[0])[::7]
            own = given.rows[rows]
            found = model.reflection(own.frequency_ghz[0], own.theta_deg, own.phi_deg, own.geometry)
            error_db = model.fit.level_db(np.nanmedian(np.abs(found - given.reflection[rows]).max(axis=(1, 2))) ** 2)
            if not error_db <= max(model.error_db + _WORSE_DB, model.noise_db + _WORSE_DB, _ALWAYS_NEAR_DB):
                raise another_cell("rational model", f"it is {error_db:.0f} dB off the database")
        return model

    def train(
        self, data: Database | Samples, needed: Sequence[Incidence] | None, options: SvrOptions | None = None
    ) -> SvrModel:
        """For every stored angle and frequency, if `needed` is None."""
        spec, run = self.spec.svr, self.run
        with located("svr"):
            trainer = Trainer(data, options or spec.to_options(), run.workers, run.progress, shelf_of("svr"))
            scope, nearest = trainer.source.scope, spec.angles == "nearest"
            nodes = [node for incidence in needed or () for node in scope.nodes(*incidence, nearest=nearest)]
            return trainer.model(scope.all_nodes if needed is None else nodes, spec.angles)

    def remarks(self, model: SvrModel, data: Database | Samples) -> list[str]:
        """What a design's report should say of an SVR."""
        spec, held, remarks = self.spec.svr, Density.of(data).samples, []
        if np.isfinite(model.test_error_db):
            remarks.append(f"The SVR's error is that of its test set: {model.test_error_db:.1f} dB in ρxx and ρyy.")
        if not spec.file and spec.source == "database" and held > spec.samples:
            remarks.append(f"The SVR takes {spec.samples:,} of an angle's {held:,} samples, at random (svr.samples).")
        return remarks

    def load(self, path: Path, data: Database | Samples, needed: Sequence[Incidence]) -> SvrModel:
        with located(path):
            model, source = open_svr(path, angles=self.spec.svr.angles), stored_source(data)
            model.scope.check_same_cell(source.scope.whole, "SVR")
            for incidence in needed:
                model.check_trained(*incidence)
            # Imported data may say nothing of their cell, so the values are compared too.
            frequency_ghz, theta, phi = needed[0]
            for node in source.scope.nodes(frequency_ghz, theta[:1], phi[:1], nearest=True):
                given, (_, *angle) = source.batch(node).solved(), source.scope.place(node)
                thetas, phis = (np.full(len(given.geometry), value) for value in angle)
                probes = Probes(frequency_ghz, thetas, phis, given.geometry, given.reflection)
                error_db = errors_of(model.with_angles("nearest"), probes).overall_db
                if error_db > np.fmax(model.test_error_db + _WORSE_DB, _ALWAYS_NEAR_DB):
                    raise another_cell("SVR", f"at {source.scope.text(node)} it is {error_db:.0f} dB off the database")
        return model


def check_polarizations(stored: Database | Samples, polarizations: Sequence[str]) -> None:
    """Scattered samples of one polarisation cannot stand for the other if the parameters might have to swap."""
    if isinstance(stored, Samples) and len(stored.parameters) > 1:
        for index, name in enumerate("xy"):
            unknown, other = np.isnan(stored.reflection[:, index, index]), "yx"[index]
            if unknown.any() and set(polarizations) != {other}:
                raise InputError(
                    f"values are missing: ρ{name}{name} is not known for {unknown.sum():,} of the {len(unknown):,} "
                    f'samples. Import both polarisations, or set polarizations = ["{other}"].'
                )
