"""Comparing the models at the level of an antenna: layouts, analyses and optimisations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cellsurrogate.database.sweep import grid_points
from cellsurrogate.design.job import Job
from cellsurrogate.design.synthesis.steps import lay_out, synthesize
from cellsurrogate.inputs.model_trial import ModelTrial
from cellsurrogate.models.judging.truth import SolverTruth
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.studies.models.antenna import AntennaComparison, AntennaStudy, Optimisation
from cellsurrogate.studies.models.cell import NEAREST, Rung


def compare_antenna(
    job: Job, trial: ModelTrial, models: Mapping[str, CellModel], rungs: Sequence[Rung], *, with_solver: bool
) -> AntennaComparison:
    """The judge is the solver. Without one it is the job's own model, which has all the samples."""
    truth, domain, spec = trial.truth, job.freedom.domain, job.spec.optimize
    main = {name: models[name] for name in trial.names}
    solved = isinstance(truth, SolverTruth)
    for model in () if solved else main.values():
        usable = model.domain.usable(grid_points(domain.axes))
        domain = domain.without(np.reshape(~usable, [len(axis) for axis in domain.axes]))
    reference = truth.solver if isinstance(truth, SolverTruth) else job.model
    name = "solver" if solved else f"{job.model.name} of all samples"
    study = AntennaStudy(job.antenna, replace(job.freedom, domain=domain), reference, name)
    # Every tool is asked for the phases that a design would ask for, with the same reference.
    lay_out(job, synthesize(job))
    assert job.result.phases is not None
    request, designed = job.result.phases
    request = replace(request, reference_rad=designed.reference_rad)
    first, layout = trial.names[0], study.compare_layouts(main, request)
    study.compare_analyses(models, first, layout)
    if spec:
        nearest = f"{first}, {NEAREST}"
        for tool, model in {**main, nearest: models[nearest]}.items():
            rounds = max(spec.corrections, 1) if solved and tool == job.model.name else 0
            study.optimise(tool, model, layout, spec.descent, rounds, job.run.progress)
        if solved and with_solver:
            study.optimise(name, reference, layout, spec.descent, 0, job.run.progress)
        elif solved:
            study.result.optimisations.append(Optimisation(name, study.gradient_seconds(reference, layout)))
    study.compare_densities([rung[:3] for rung in rungs], trial.grid, trial.few_pairs, first, layout)
    return study.result
