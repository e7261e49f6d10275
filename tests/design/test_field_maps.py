"""A focus, and maps of the near field."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from toy_antennas import two_sizes

import cellsurrogate as cs
from cellsurrogate.base.units import wavelength_mm, wavenumber

POINT, LINE = [40, -20, 400], {"start": -100, "stop": 100, "points": 21}


def spec(point=POINT, feed=None, **keys):
    beams = [{"feed": feed or {"kind": "plane-wave"}, "target": {"kind": "focus", "point_mm": point}}]
    fixed = {"database": two_sizes(), "frequency_ghz": [10], "polarizations": ["x"], "aperture": {"cells": [30, 30]}}
    return {**fixed, "beams": beams, **keys}


@pytest.fixture(scope="module")
def result():
    maps = [{"x_mm": LINE, "y_mm": LINE, "z_mm": 300}]
    return cs.design_antenna(spec(field_maps=maps, far_field={"equivalence": "electric"}))


def test_the_map_is_the_direct_sum_of_rayleigh_and_sommerfeld(result):
    layout, k = result.layout, wavenumber(10)
    sizes = np.column_stack([layout.a, layout.b])
    reflected = cs.LookupModel(two_sizes()).reflection(10, 0, 0, sizes)[:, 0, 0]
    plane = result.near_field()
    x, y = plane.x_mm.values[:, None, None] - layout.x_mm.values, plane.y_mm.values[:, None] - layout.y_mm.values
    distance = np.sqrt(x**2 + y**2 + 400**2)
    terms = 144 * reflected * (1j * k + 1 / distance) * np.exp(-1j * k * distance) / (2 * np.pi * distance**2)
    np.testing.assert_allclose(plane.e_x, 400 * terms.sum(axis=-1), atol=1e-9)
    np.testing.assert_allclose(plane.e_z, -(x * terms).sum(axis=-1), atol=1e-9)
    assert np.unravel_index(plane.field_dbv_per_m.values.argmax(), (61, 61)) == (30, 30)


def test_the_spot_is_that_of_a_square_lens():
    (entry,) = cs.design_antenna(spec([0, 0, 1200])).figures["steps"][0]["patterns"]
    wavelength = wavelength_mm(10)
    assert entry["focus_field_dbv_per_m"] == pytest.approx(20 * np.log10(360**2 / (wavelength * 1200)), abs=0.15)
    assert entry["spot_width_y_mm"] == pytest.approx(0.886 * wavelength * 1200 / 360, rel=0.02)
    # On the axis, Fresnel's integrals give the field.
    from scipy.special import fresnel

    z = np.linspace(300, 1199, 900)
    level = np.hypot(*fresnel(180 * np.sqrt(2 * (1 / z - 1 / 1200) / wavelength))) ** 2 / (1 - z / 1200)
    assert entry["focal_shift_mm"] == pytest.approx(1200 - z[level.argmax()], rel=0.05)


def test_far_from_a_fed_antenna_the_field_is_that_of_its_gain():
    beams = [{"feed": {"position_mm": [-50, 0, 300], "q": 8}, "target": {"kind": "pencil", "theta_deg": 30}}]
    result = cs.design_antenna(spec(beams=beams, aperture={"cells": [9, 9]}, fabrication={"margin_mm": 10}))
    field = result.near_field(0.5e7, 0, 0.75**0.5 * 1e7).field_dbv_per_m.item()
    assert field == pytest.approx(result.pattern(u=0.5, v=0).co_dbi.item() + 10 * np.log10(30) - 80, abs=0.02)
    with pytest.raises(cs.InputError, match="y_mm is missing"):
        result.near_field(0)


def test_maps_are_written_and_drawn(result, tmp_path):
    result.save(tmp_path / "out")
    files = sorted((tmp_path / "out/fields").iterdir())
    assert [path.stem.removeprefix("beam0-10GHz-x-") for path in files] == ["focus-xy", "focus-xz", "map0"]
    row = np.genfromtxt(files[2], delimiter=",", names=True)[30]
    there = result.near_field(row["x_mm"], row["y_mm"], 300)
    assert row["ex_imag_v_per_m"] == pytest.approx(there.e_x.item().imag, rel=1e-5)
    assert "Field at the focus" in repr(result)
    assert result.plot_near_field(Figure().add_subplot(), y_mm=0, z_mm=[200, 300]).get_ylabel() == "z, mm"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (spec([0, 0, -200]), r"beams\[0\].target: the focus has z = -200 mm, which is behind the board"),
        (spec([0, 0, 0]), "on the board"),
        (spec([0, 0, 10]), "at least 24 mm"),
        (spec(optimize={}), "would spoil a focus"),
        (spec(field_maps=[{"x_mm": LINE, "y_mm": 0, "z_mm": LINE}]), r"field_maps\[0\].*behind the board"),
        (spec(field_maps=[{"x_mm": LINE, "y_mm": 0, "z_mm": 100}]), "a map lies on a plane"),
    ],
)
def test_bad_places_are_refused(given, message):
    with pytest.raises(cs.InputError, match=message):
        cs.design_antenna(given)
