import numpy as np
import pytest
from toy_antennas import pencil, small_antenna, two_sizes

from cellsurrogate.antenna.coverage import coverage_from_points, coverage_from_uv
from cellsurrogate.base.errors import InputError
from cellsurrogate.design.analysis import analyze
from cellsurrogate.design.layout.matching import design_layout
from cellsurrogate.design.layout.restrictions import restricted
from cellsurrogate.design.optimization.descent import Interrupted, descend
from cellsurrogate.design.optimization.evolution import UnitCube
from cellsurrogate.design.optimization.freedom import (
    Freedom,
    check_mirrors,
    layout_problem,
    symmetrised,
    with_best_offset,
)
from cellsurrogate.design.optimization.smoothness import neighbour_jumps
from cellsurrogate.design.synthesis.phases import IdealCell, phase_problem, phase_request, starting_phase
from cellsurrogate.design.targets.contour import FIGURE_SAMPLING, Contour, Zone, gains_dbi
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.design.targets.shaped import Shaped, cosecant_squared
from cellsurrogate.models.lookup.model import CubicModel

MODEL = CubicModel(two_sizes(turns=2, cross=1.0, frequency_ghz=(10.0, 10.3)))
TRIANGLE = coverage_from_uv([[(0.12, -0.1), (0.4, -0.05), (0.25, 0.14)]])
SQUARE = coverage_from_uv([[(-0.2, -0.1), (-0.1, -0.1), (-0.1, 0.1), (-0.2, 0.1)]])
COSECANT = Shaped(*cosecant_squared(8, 35), ripple_db=0.7, min_gain_dbi=19, max_sidelobe_db=-16)


def contour(*more, **goals):
    return Contour((Zone("land", TRIANGLE, **{"min_gain_dbi": 17.5, **goals}), *more))


def problem_for(antenna, domain=MODEL.domain, mirror_y=False, smoothness=0.0):
    freedom = Freedom(domain, antenna.aperture.mirror_groups(False, mirror_y), smoothness)
    request = with_best_offset(antenna, MODEL, phase_request(antenna, starting_phase(antenna)), domain)
    geometry = design_layout(MODEL, request, domain).geometry
    return layout_problem(antenna, MODEL, symmetrised(geometry, freedom.groups), freedom)


def missed(antenna, geometry, model=MODEL):
    patterns = analyze(antenna, antenna.reflections(model, geometry), "model")
    return {figure.key for pattern in patterns for figure in pattern.figures if not figure.reached}


@pytest.fixture(scope="module")
def everything():
    """Three feeds, two frequencies, linear and circular polarisation, and every kind of limit."""
    targets = (
        contour(Zone("sea", SQUARE, max_gain_dbi=-15.0), min_xpd_db=45, min_xpi_db=45, min_gain_dbi=24.0),
        pencil(5, 30, max_sidelobe_db=-30, min_xpd_db=50),
        COSECANT,
    )
    antenna = small_antenna(*targets, outline="ellipse", frequency_ghz=(10.0, 10.3), polarizations=("y", "rhcp"))
    problem = problem_for(antenna, mirror_y=True, smoothness=0.5)
    problem.tighten(problem.excesses(np.zeros(len(problem.variables.lower))))
    return problem


def test_the_adjoint_gradient_matches_finite_differences(everything):
    random, size = np.random.default_rng(0), len(everything.variables.lower)
    x = 1e-4 * random.normal(size=size)
    cost, gradient, _ = everything.cost_and_gradient(x)
    assert cost == pytest.approx(everything.cost(everything.excesses(x)))
    for step in 1e-7 * np.vstack([np.eye(size)[[0, 17, 40]], random.normal(size=(3, size))]):
        difference = everything.cost(everything.excesses(np.array([x + step, x - step]))) @ [0.5, -0.5]
        assert gradient @ step == pytest.approx(difference, rel=1e-4)


def test_the_forward_product_is_the_transpose_of_the_backward_one(everything):
    random = np.random.default_rng(1)
    step = random.normal(size=everything.variables.base.shape)
    for part in everything.linearised(np.zeros(len(everything.variables.lower))):
        weights = random.normal(size=part.excess.shape)
        assert np.sum(weights * part.forward(step)) == pytest.approx(np.sum(part.backward(weights) * step), rel=1e-7)


@pytest.mark.parametrize(("method", "iterations"), [("gradient", 400), ("intersection", 50)])
def test_direct_optimisation_reaches_co_and_crosspolar_goals(method, iterations):
    antenna = small_antenna(contour(min_xpd_db=33, min_xpi_db=31))
    problem = problem_for(antenna)
    assert missed(antenna, problem.variables.base) >= {"xpd_min_db", "xpi_db"}
    assert not missed(antenna, descend(problem, method, iterations).geometry)


@pytest.mark.parametrize("method", ["gradient", "intersection"])
@pytest.mark.parametrize(
    "target",
    [
        contour(Zone("sea", SQUARE, max_gain_dbi=-8.0), min_gain_dbi=18.5),
        Contour((Zone("mask", coverage_from_points([0.1, 0.4, 0.3], [0, 0, 0.25]), np.array([19.0, 17.0, 14.0])),)),
        COSECANT,
        Shaped(np.array([-12.0, 12.0]), np.zeros(2), 90, ripple_db=0.4, min_gain_dbi=18),
        Pencil(((0.3, 0.0), (-0.1, 0.35)), min_gain_dbi=20.3, max_sidelobe_db=-13, max_pointing_error_deg=0.5),
    ],
    ids=["isolation", "mask", "cosecant", "flat top", "two pencils"],
)
def test_phase_only_synthesis_reaches_each_kind_of_target(target, method):
    antenna = small_antenna(target, cells=(16, 14), polarizations=("x",))
    start = starting_phase(antenna)
    assert missed(antenna, start[:, None], IdealCell())
    phase = descend(phase_problem(antenna, start), method, 400 if method == "gradient" else 50).geometry
    assert not missed(antenna, phase, IdealCell(0.97))


def test_an_offset_between_the_reference_phases_lowers_the_crosspolar_field():
    antenna = small_antenna(contour(min_xpd_db=40))
    plain = design_layout(MODEL, phase_request(antenna, starting_phase(antenna))).geometry
    before, after = (
        analyze(antenna, antenna.reflections(MODEL, g), "") for g in (plain, problem_for(antenna).variables.base)
    )
    assert min(p.figure("xpd_min_db") for p in after) > min(p.figure("xpd_min_db") for p in before) + 0.5
    assert after[0].peak.gain_dbi == pytest.approx(before[0].peak.gain_dbi, abs=0.1)


def test_without_a_gain_goal_the_gain_is_as_high_as_the_side_lobes_allow():
    def gain(sidelobe_db):
        antenna = small_antenna(pencil(max_sidelobe_db=sidelobe_db), polarizations=("x",))
        geometry = descend(problem_for(antenna), "gradient", 250).geometry
        assert not missed(antenna, geometry)
        return analyze(antenna, antenna.reflections(MODEL, geometry), "")[0].peak.gain_dbi

    best = 10 * np.log10(0.98**2 * small_antenna().views[0].focused_gain)
    assert best + 0.3 > gain(-15) > best - 0.1
    assert gain(-15) - 0.1 > gain(-23) > best - 2


def test_bounds_and_mirrors_hold_after_optimisation():
    antenna = small_antenna(pencil(max_sidelobe_db=-25))
    domain = restricted(MODEL.domain, {"a": (0.3, 0.7)}, None)
    problem = problem_for(antenna, domain, mirror_y=True)
    geometry = descend(problem, "gradient", 30).geometry
    assert np.abs(geometry - problem.variables.base).max() > 0.01
    assert 0.3 - 1e-9 < geometry[:, 0].min() < 0.31
    assert 0.69 < geometry[:, 0].max() < 0.7 + 1e-9
    lattice = antenna.aperture.to_lattice(geometry.T)
    np.testing.assert_allclose(lattice, lattice[..., ::-1], atol=1e-12)


def test_the_penalty_makes_neighbours_more_alike():
    antenna = small_antenna(contour(min_xpd_db=30))
    rough, smooth = (descend(problem_for(antenna, smoothness=weight), "gradient", 250).geometry for weight in (0, 0.2))
    before, after = (neighbour_jumps(antenna.aperture, geometry, np.ones(2))[0] for geometry in (rough, smooth))
    assert after.rms < 0.9 * before.rms
    assert not missed(antenna, smooth)


def test_an_interrupt_hands_over_the_best_so_far():
    def stop(label, done, total):
        if done == 12:
            raise KeyboardInterrupt

    problem = problem_for(small_antenna(contour(min_xpd_db=60)))
    with pytest.raises(Interrupted) as caught:
        descend(problem, "gradient", 500, progress=stop)
    outcome = caught.value.outcome
    best = problem.standing(problem.excesses(problem.variables.position(outcome.geometry)))
    assert best < problem.standing(problem.excesses(np.zeros(len(problem.variables.lower))))
    assert len(outcome.history) == 13


def test_a_denser_sampling_hardly_moves_the_coverage_figures():
    antenna = small_antenna(contour(min_xpd_db=38))
    geometry = descend(problem_for(antenna), "gradient", 150).geometry
    far = antenna.views[0].far_fields(antenna.reflections(MODEL, geometry)[0])[0]
    zone = antenna.beams[0].target.zones[0]
    (co, cross), (fine_co, fine_cross) = gains_dbi(zone, far), gains_dbi(zone, far, 5 * FIGURE_SAMPLING)
    assert abs(co.min() - fine_co.min()) < 0.05
    assert abs(cross.max() - fine_cross.max()) < 0.3
    assert abs((co - cross).min() - (fine_co - fine_cross).min()) < 0.3


def test_a_gain_that_the_area_cannot_have_is_flagged():
    limit_dbi = 10 * np.log10(4 * np.pi * 0.8 / TRIANGLE.solid_angle_sr)
    assert not contour(min_gain_dbi=limit_dbi - 0.1).impossible(1e6, 0.8)
    assert "cannot be had over the coverage" in contour(min_gain_dbi=limit_dbi + 0.1).impossible(1e6, 0.8)[0]
    assert not contour(Zone("same", TRIANGLE, limit_dbi - 0.2), min_gain_dbi=limit_dbi - 0.1).impossible(1e6, 0.8)
    assert "every cell in phase" in pencil(min_gain_dbi=31).impossible(1000, 0.8)[0]


@pytest.mark.parametrize(
    "target",
    [pencil(-30, min_gain_dbi=20, max_sidelobe_db=-10), Shaped(np.array([-40.0, -25.0]), np.zeros(2), 0, 20, 15, -10)],
)
def test_a_beam_that_points_elsewhere_reaches_no_goal(target):
    astray = starting_phase(small_antenna(pencil(25)))[:, None]
    assert missed(small_antenna(target), astray, IdealCell()) >= {"peak_gain_dbi", "sidelobe_db"}


def test_a_mirror_that_the_feed_breaks_is_refused():
    check_mirrors(small_antenna(pencil(15, 0)), ["y"])
    with pytest.raises(InputError, match="breaks the mirror symmetry in y"):
        check_mirrors(small_antenna(pencil(15, 40)), ["y"])


def test_the_objectives_of_a_front_are_the_figures_of_the_pattern():
    antenna = small_antenna(pencil(min_gain_dbi=20, max_sidelobe_db=-30, sidelobe_beyond_uv=0.3), polarizations=("x",))
    cube = UnitCube(problem_for(antenna), ("peak_gain_dbi", "sidelobe_db"))
    geometry = cube.problem.variables.base
    (pattern,) = analyze(antenna, antenna.reflections(MODEL, geometry), "")
    gain, lobes = cube(cube.member(geometry)[None])[0]
    assert 20.1 - gain == pytest.approx(pattern.peak.gain_dbi, abs=0.02)
    assert lobes - 30.5 == pytest.approx(pattern.figure("sidelobe_db"), abs=0.4)
