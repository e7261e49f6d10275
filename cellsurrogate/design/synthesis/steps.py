"""The first steps of a design: the reflection phases, and the layout that gives them."""

from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.units import wrapped
from cellsurrogate.database.database import Database
from cellsurrogate.design.circular.layout import circular_layout
from cellsurrogate.design.job import Job
from cellsurrogate.design.layout.matching import design_layout
from cellsurrogate.design.layout.spare_freedom import has_spare_freedom, with_spare_freedom
from cellsurrogate.design.optimization.descent import Interrupted, descend
from cellsurrogate.design.optimization.evolution import UnitCube, evolve, outcome_of
from cellsurrogate.design.optimization.freedom import symmetrised, with_best_offset
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.synthesis.beam_weights import BeamWeights
from cellsurrogate.design.synthesis.phases import feed_delay, middle_beam, phase_problem, phase_request, starting_phase
from cellsurrogate.design.synthesis.rows import row_problem
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.lookup.model import LookupModel
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.search.minimize import minimize
from cellsurrogate.specs.methods import SynthesisSpec


def synthesis_of(given: SynthesisSpec | None, antenna: Reflectarray) -> SynthesisSpec:
    return given or SynthesisSpec(method="gradient" if any(beam.target.shaped for beam in antenna.beams) else "focus")


def synthesis_objective(spec: SynthesisSpec, antenna: Reflectarray) -> UnitCube | BeamWeights:
    """What an evolutionary synthesis searches."""
    with located("synthesis"):
        if spec.variables == "beams":
            return BeamWeights(antenna, spec.direction_weights, spec.first_sidelobe_db, spec.pointing_tolerance_deg)
        if spec.variables == "rows":
            return UnitCube(row_problem(antenna))
        return UnitCube(phase_problem(antenna, starting_phase(antenna), reach_rad=np.pi))


def synthesize(job: Job) -> Floats:
    """Record the phases of ideal cells, and return them: (cells,)."""
    spec, antenna, progress = synthesis_of(job.spec.synthesis, job.antenna), job.antenna, job.run.progress
    phase, outcome, found = starting_phase(antenna), None, {}
    try:
        if spec.is_search and isinstance(objective := synthesis_objective(spec, antenna), BeamWeights):
            result = minimize(objective, objective.variables, spec.search, progress=progress)
            phase, (weights, angles) = objective.phase(result.best), objective.decode(result.best)
            outcome, lobes = outcome_of(result, phase[:, None]), objective.measure(result.members)[1][0]
            found = {"weights": weights.tolist(), "theta_deg": angles.tolist(), "first_sidelobe_db": lobes.tolist()}
        elif spec.is_search and isinstance(objective, UnitCube):
            starts = [phase[:, None]] * (spec.variables == "cells")
            result = evolve(objective, spec.search, starts, job.run.checkpoint("synthesis.npz"), progress)
            outcome = outcome_of(result, objective.geometry(result.best))
            if spec.variables == "rows":
                found = {"row_phase_deg": (360 * result.best - 180).tolist()}
        elif spec.method != "focus":
            outcome = descend(phase_problem(antenna, phase), *spec.descent, "Phase synthesis", progress)
    except Interrupted as stop:
        job.record("layout", lay_out(job, stop.outcome.geometry[:, 0]), check=False)
        raise KeyboardInterrupt from None
    phase = phase if outcome is None else outcome.geometry[:, 0]
    job.record_ideal("ideal phases", phase, outcome, found)
    return phase


def lay_out(job: Job, phase_rad: Floats) -> Floats:
    if job.antenna.keeps_hand:
        return _lay_out_by_rotation(job, phase_rad)
    request = with_best_offset(job.antenna, _scout(job), phase_request(job.antenna, phase_rad), job.freedom.domain)
    layout = design_layout(job.model, request, job.freedom.domain)
    if has_spare_freedom(job.freedom.domain):
        band, neighbours = _band_phases(job.antenna), job.antenna.aperture.neighbours
        layout = with_spare_freedom(job.model, request, layout, job.freedom.domain, band, neighbours)
    if not np.array_equal(geometry := symmetrised(layout.geometry, job.freedom.groups), layout.geometry):
        # A cell that takes its mirror image's geometry is asked for that one's phase too.
        request = replace(request, phase_rad=symmetrised(request.phase_rad, job.freedom.groups))
        direct = job.model.reflection(request.frequency_ghz, request.theta_deg, request.phi_deg, geometry)[
            :, [0, 1], [0, 1]
        ]
        errors = wrapped(np.angle(direct) - request.phase_rad - layout.reference_rad)
        layout = replace(layout, geometry=geometry, error_rad=errors)
    job.result.phases = request, layout
    return geometry


def _lay_out_by_rotation(job: Job, phase_rad: Floats) -> Floats:
    antenna = job.antenna
    wanted = phase_rad - feed_delay(antenna, middle := middle_beam(antenna)).mean(axis=1)
    request = phase_request(antenna, phase_rad)
    job.result.phases = circular_layout(job.model, job.freedom.domain, antenna.views[middle], request, wanted)
    return symmetrised(job.result.phases[1].geometry, job.freedom.groups)


def _band_phases(antenna: Reflectarray) -> dict[float, Floats]:
    """What each other frequency adds to the cells' phases. These stand for paths, so they grow with it."""
    first, *others = antenna.frequency_ghz
    return {frequency: (frequency / first - 1) * starting_phase(antenna) for frequency in others}


def _scout(job: Job) -> CellModel:
    """Trying offsets takes many layouts. A lookup makes them in no time, if it covers the angles."""
    stored = job.result.stored
    if isinstance(job.model, LookupModel) or not isinstance(stored, Database):
        return job.model
    try:
        for view in job.antenna.design_views:
            AngleGrid(stored.sweep.theta_deg, stored.sweep.phi_deg, stored.symmetry).folded(*view.incidence[1:])
    except InputError:
        return job.model
    return LookupModel(stored, interpolate_frequency=True)
