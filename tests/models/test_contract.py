"""What every CellModel must do, on a real cell: a rectangular patch."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from toy_antennas import pencil, small_antenna
from toy_databases import patch_cell

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.design.analysis import analyze
from cellsurrogate.design.layout.matching import design_layout
from cellsurrogate.design.optimization.descent import descend
from cellsurrogate.design.optimization.freedom import Freedom, layout_problem
from cellsurrogate.design.synthesis.phases import phase_request, starting_phase
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.lookup.model import CubicModel, LookupModel
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.rational.options import RationalOptions
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.models.svr.training import SvrOptions, train_svr

GHZ = 11.0
MAKERS = {
    "lookup": LookupModel,
    "cubic": CubicModel,
    "svr": lambda database: train_svr(database, SvrOptions(gamma=0.2, c=10)),
    "rational": lambda database: RationalModel(database, RationalOptions(samples=160)),
    "solver": lambda database: SolverModel(Domain.of(database), "draft"),
}
RANDOM = np.random.default_rng(0)
THETA, PHI, SIZES = RANDOM.uniform(0, 30, 40), RANDOM.uniform(-180, 180, 40), RANDOM.uniform(4.1, 7.9, (40, 2))


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    sizes = tuple(Parameter(name, np.linspace(4, 8, 19)) for name in ("lx", "ly"))
    sweep = Sweep([GHZ], [0, 15, 30], [0, 30, 60, 90], sizes)
    return build_database(patch_cell(), sweep, tmp_path_factory.mktemp("patch") / "patch.h5", accuracy="draft")


@pytest.fixture(scope="module", params=MAKERS)
def model(request, database):
    made = MAKERS[request.param](database)
    assert made.name == request.param
    return made


@pytest.fixture(scope="module")
def solver(database):
    return MAKERS["solver"](database)


def test_it_is_near_the_solver_at_any_angle_and_size(model, solver):
    found = model.reflection(GHZ, THETA, PHI, SIZES)
    assert found.shape == (40, 2, 2)
    errors = np.abs(found - solver.reflection(GHZ, THETA, PHI, SIZES))
    assert errors.max() < 0.05
    assert np.sqrt(np.mean(errors**2)) < 0.012
    np.testing.assert_array_equal(model.domain.bounds, [[4, 8], [4, 8]])


def test_a_batch_equals_its_points_one_at_a_time(model):
    singles = [model.reflection(GHZ, *point)[0] for point in zip(THETA[:5], PHI[:5], SIZES[:5], strict=True)]
    np.testing.assert_allclose(model.reflection(GHZ, THETA[:5], PHI[:5], SIZES[:5]), singles, atol=1e-9)


def test_one_angle_or_one_geometry_stands_for_all(model):
    repeated = model.reflection(GHZ, np.full(40, 12.0), np.full(40, 50.0), SIZES)
    np.testing.assert_allclose(model.reflection(GHZ, 12, 50, SIZES), repeated, atol=1e-12)
    repeated = model.reflection(GHZ, THETA, PHI, np.tile(SIZES[0], (40, 1)))
    np.testing.assert_allclose(model.reflection(GHZ, THETA, PHI, SIZES[0]), repeated, atol=1e-12)


def test_no_points_give_no_values(model):
    values, slopes = model.reflection_and_slopes(GHZ, THETA[:0], PHI[:0], SIZES[:0])
    assert (values.shape, slopes.shape) == ((0, 2, 2), (0, 2, 2, 2))


def test_a_mirror_changes_the_sign_of_the_cross_terms_alone(model):
    direct = model.reflection(GHZ, THETA, PHI, SIZES)
    assert np.abs(direct[:, 0, 1]).max() > 0.01
    for image in (-PHI, 180 - PHI):
        np.testing.assert_allclose(model.reflection(GHZ, THETA, image, SIZES), direct * [[1, -1], [-1, 1]], atol=1e-8)


def test_slopes_are_the_derivatives_of_the_values(model):
    values, slopes = model.reflection_and_slopes(GHZ, THETA, PHI, SIZES)
    np.testing.assert_allclose(values, model.reflection(GHZ, THETA, PHI, SIZES), atol=1e-12)
    for index, step in enumerate(1e-5 * np.eye(2)):
        above, below = (model.reflection(GHZ, THETA, PHI, SIZES + side * step) for side in (1, -1))
        np.testing.assert_allclose(slopes[:, index], (above - below) / 2e-5, atol=2e-4)


def test_its_arguments_are_left_alone_and_may_be_read_only(model):
    arguments = [each.copy() for each in (THETA, PHI, SIZES)]
    for each in arguments:
        each.flags.writeable = False
    np.testing.assert_array_equal(model.reflection(GHZ, *arguments), model.reflection(GHZ, THETA, PHI, SIZES))


def test_it_can_be_sent_to_another_process(model):
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.reflection(GHZ, THETA, PHI, SIZES), model.reflection(GHZ, THETA, PHI, SIZES))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ((GHZ, 10, 0, [[3.9, 5]]), "lx is needed from 3.9"),
        ((GHZ, 10, 0, [[5, np.nan]]), "ly has a value that is not a finite"),
        ((GHZ, 10, 0, [[5, 5, 5]]), "lx, ly"),
        ((GHZ, [1, 2, 3], 0, [[5, 5], [6, 6]]), "shapes"),
        ((GHZ, 95, 0, [[5, 5]]), "θ"),
        ((GHZ, 10, np.inf, [[5, 5]]), "finite"),
        ((-1, 10, 0, [[5, 5]]), "frequency"),
    ],
)
def test_what_lies_outside_it_is_refused(model, query, words):
    with pytest.raises(InputError, match=words):
        model.reflection(*query)


def test_it_drives_layout_design_and_direct_optimisation(model, solver):
    antenna = small_antenna(pencil(12, max_sidelobe_db=-18), frequency_ghz=(GHZ,), polarizations=("x",))
    antenna = replace(antenna, aperture=Aperture((10, 8), (10.0, 10.0), "rectangle"))

    def judged(geometry):
        return analyze(antenna, antenna.reflections(solver, geometry), "solver")[0]

    layout = design_layout(model, phase_request(antenna, starting_phase(antenna))).geometry
    before = judged(layout)
    assert before.peak.gain_dbi > 10 * np.log10(antenna.views[0].focused_gain) - 0.4
    assert before.figure("pointing_error_deg") < 1
    problem = layout_problem(antenna, model, layout, Freedom(model.domain, np.arange(80)))
    assert judged(descend(problem, "gradient", 12).geometry).figure("sidelobe_db") < before.figure("sidelobe_db") - 1
