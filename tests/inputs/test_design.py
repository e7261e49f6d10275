import numpy as np
import pytest
from toy_antennas import write_design

from cellsurrogate.inputs.design import beams_of
from cellsurrogate.specs.design import DesignSpec


def beam_of(folder, target, **keys):
    return beams_of(DesignSpec.load(write_design(folder, target, **keys)))[0]


def test_keywords_may_have_any_letter_case_and_a_title_keeps_its_own(tmp_path):
    more = '[optimize]\nmethod = "PSO-GA"'
    spec = DesignSpec.load(
        write_design(tmp_path, '{ kind = "Pencil" }', more, title="X", model="Cubic", polarizations=["RHCP", "Y"])
    )
    assert (spec.title, spec.model, spec.polarizations, spec.optimize.method) == ("X", "cubic", ["rhcp", "y"], "pso-ga")


def test_a_band_target_changes_only_what_it_names(tmp_path):
    beam = beam_of(
        tmp_path, '{ kind = "pencil", theta_deg = 30, min_gain_dbi = 20 }\nband_target = { min_gain_dbi = 18 }'
    )
    assert (beam.target.min_gain_dbi, beam.band_target.min_gain_dbi) == (20, 18)
    assert beam.band_target.centre_uv == pytest.approx((0.5, 0))


def test_zones_on_the_earth_are_placed_and_widened(tmp_path):
    (tmp_path / "land.csv").write_text("lat,lon\n-1,9\n-1,11\n1,11\n1,9\n")
    (tmp_path / "north.csv").write_text("lat,lon\n40,9\n40,11\n42,10\n")
    zones = """[
        { name = "land", polygon_lonlat = "land.csv", min_gain_dbi = 20 },
        { polygon_lonlat = "north.csv", max_gain_dbi = 0 },
    ]"""
    view = "{ slot_longitude_deg = 10, aim_lonlat_deg = [10, 0] }"
    land, north = beam_of(
        tmp_path, f'{{ kind = "contour", satellite = {view}, pointing_error_deg = 0.1, zones = {zones} }}'
    ).target.zones
    half_side = np.radians(1) * 6378 / 35786 + np.radians(0.1)
    np.testing.assert_allclose(land.coverage.region.bounds, half_side * np.array([-1, -1, 1, 1]), rtol=0.005)
    assert (north.name, north.max_gain_dbi) == ("zone 1", 0)
    assert north.coverage.centre[0] > 0.1


def test_stations_become_lower_and_upper_limits(tmp_path):
    (tmp_path / "sites.sta").write_text("3\n0.1 0.0 20 1 3 0 0\n0.2 0.1 18 1 3 0 0\n-0.3 0.0 -2 -1 3 0 0\n")
    lower, upper = beam_of(tmp_path, '{ kind = "mask", file = "sites.sta", gain_offset_db = 1 }').target.zones
    assert (lower.min_gain_dbi.tolist(), upper.max_gain_dbi.tolist()) == ([21, 19], [-1])
    assert np.array(lower.samples(0.1, 8)).tolist() == [[0.1, 0.2], [0, 0.1]]
