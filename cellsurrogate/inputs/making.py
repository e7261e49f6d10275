"""Making a named model from stored data, under a spec's options."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.run import Run
from cellsurrogate.database.building.cache import cache_folder
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.models.domain import BARRED
from cellsurrogate.models.judging.accuracy import Probes, errors_of
from cellsurrogate.models.judging.choice import Density
from cellsurrogate.models.lookup.model import CubicModel, LookupModel
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.shelf import Shelf
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.models.svr.sources import stored_source
from cellsurrogate.models.svr.store import another_cell, check_same_cell, open_svr
from cellsurrogate.models.svr.training import SvrOptions, Trainer
from cellsurrogate.specs.models import ModelSpec

#: GHz, θ and φ, as a CellModel takes them.
Incidence: TypeAlias = tuple[float, Floats, Floats]

#: A stored SVR may miss the database's own samples by this much more than it missed its test set.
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
        assert isinstance(data, Database)
        return {"lookup": LookupModel, "cubic": CubicModel}[name](data, **self.spec.lookup.model_dump())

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
        if isinstance(data, Samples) and model.domain.labels is not None:
            share = np.mean(model.domain.labels == BARRED)
            remarks += [f"{share:.1%} of the sizes lie too far from the samples to be used."] * bool(share)
        return remarks

    def load(self, path: Path, data: Database | Samples, needed: Sequence[Incidence]) -> SvrModel:
        with located(path):
            model, source = open_svr(path, angles=self.spec.svr.angles), stored_source(data)
            check_same_cell(model, source.scope.whole)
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
                    raise another_cell(f"at {source.scope.text(node)} it is {error_db:.0f} dB off the database")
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
