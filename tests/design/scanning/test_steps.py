from pathlib import Path

import numpy as np
import pytest
from scanning_antennas import SCANS_DEG, feed_position, write_scanning

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.run import Run
from cellsurrogate.design.scanning.goal import scan_goal
from cellsurrogate.design.scanning.steps import optimize_scanning
from cellsurrogate.inputs.design import check_design
from cellsurrogate.specs.design import DesignSpec


def optimized(path):
    job = check_design(DesignSpec.load(path)).prepare(Run())
    job.record("layout", np.full((job.antenna.aperture.count, 1), 0.5))
    optimize_scanning(job, job.spec.optimize)
    return job.result


def test_a_design_beats_both_baselines_and_records_where_the_feeds_went(tmp_path):
    *_, single, bifocal, final = steps = optimized(write_scanning(tmp_path)).steps
    assert [step.name for step in steps[1:]] == ["single focus", "bifocal", "optimised"]
    lobes = [max(pattern.figure("sidelobe_db") for pattern in step.patterns) for step in (single, bifocal, final)]
    assert lobes[2] < -22 < min(lobes[:2])
    assert max(pattern.figure("pointing_error_deg") for pattern in final.patterns) < 0.2
    places = [feed_position(angle) for angle in np.add(SCANS_DEG, final.found["deviation_deg"])]
    np.testing.assert_allclose([beam.feed.position_mm for beam in final.antenna.beams], places, atol=1e-8)
    assert min(final.found["deviation_deg"]) > 0.1


def test_a_search_starts_from_the_baselines_and_the_gradient_refines_it(tmp_path):
    path = write_scanning(tmp_path, 'method = "de"\nbudget = 200\nrefine = true\niterations = 40')
    costs = {step.name: step.found["cost"][0] for step in optimized(path).steps[1:]}
    assert costs["refined"] < costs["searched"] <= 1.01 * costs["bifocal"]


def test_the_shipped_design_has_148_variables_and_a_database_that_covers_its_arcs():
    spec = DesignSpec.load(Path(__file__).parents[3] / "designs" / "beam-scanning.toml")
    design = check_design(spec)
    antenna, goal = design.antenna, scan_goal(spec.optimize.mask, design.antenna, design.source.angles)
    groups = antenna.aperture.mirror_groups(*(axis in spec.optimize.mirror for axis in "xy"))
    assert len(np.unique(groups)) * len(design.source.domain.parameters) + len(goal.masks) == 148


@pytest.mark.parametrize(
    ("optimize_keys", "mask_keys", "change", "message"),
    [
        ("", "sidelobe_db = [-20, -20, -20]", (), "optimize.mask: sidelobe_db has 3 values, but there are 2 beams"),
        ("", "main_lobe_uv = []", (), "main_lobe_uv has 0 values"),
        ("", "sidelobe_db = 20", (), "optimize.mask.sidelobe_db: got 20.*less than 0"),
        ("", "pointing_weight = nan", (), "pointing_weight: got nan"),
        ("", "deviation_deg = 30", (), r"deviation_deg: with the feeds moved by \+30°: beams\[1\].feed: incidence"),
        ("", "", ("q = 12 }", "q = 12 }\nweight = [1, 2]"), r"beams\[0\].weight: got \[1, 2\]"),
        ("", "", (", -0.0, ", ", 40.0, "), r"optimize.mirror: beams\[0\] breaks the mirror symmetry in y"),
        ("", "", ('"pencil", theta_deg = 8', '"flat-top", from_deg = 2, to_deg = 14'), 'needs kind = "pencil"'),
        ("", "", ('cost = "mask"', ""), "'mask' has no effect here"),
        ('method = "sno"\nbudget = 99', "", (), "budget of 99 objective calls is less than one population"),
        ('method = "intersection"', "", (), "'intersection' does not suit"),
        ("smoothness = 1", "", (), "'smoothness' has no effect here"),
    ],
)
def test_bad_input_names_its_key(tmp_path, optimize_keys, mask_keys, change, message):
    with pytest.raises(InputError, match=message):
        optimized(write_scanning(tmp_path, optimize_keys, mask_keys, *[change][: len(change)]))
