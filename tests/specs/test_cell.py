import ezdxf
import numpy as np
import pytest
from matplotlib.figure import Figure

import cellsurrogate as cs
from cellsurrogate.database.stores.container import container_for
from cellsurrogate.specs.database import with_outline_files

SPEC = """
accuracy = "draft"
[cell]
period_mm = 10
lattice = "triangular"
rotation_deg = "turn"
[[cell.layers]]
thickness_mm = 1.524
permittivity = 3.66
conductivity_s_per_m = 5.8e7
[[cell.layers.metal]]
shape = "file"
path = "bar.dxf"
scale = "s"
[[cell.layers.metal]]
shape = "rectangle"
size_mm = [0.4, 2]
cut = true
[[cell.layers.metal]]
shape = "load"
size_mm = [0.6, 1]
inductance_nh = 0.1
state = "diode"
states = { on = { resistance_ohm = 2 }, off = { capacitance_pf = 0.03 } }
[sweep]
frequency_ghz = 11
theta_deg = 0
phi_deg = 0
[sweep.geometry]
diode = ["off", "on"]
s = [0.9, 1]
turn = [0, 60]
"""


@pytest.fixture
def spec(tmp_path):
    document = ezdxf.new(units=4)
    document.modelspace().add_lwpolyline([(-4, -0.4), (4, -0.4), (4, 0.4), (-4, 0.4)], close=True)
    document.saveas(tmp_path / "bar.dxf")
    (tmp_path / "cell.toml").write_text(SPEC)
    return tmp_path / "cell.toml"


def test_switched_cell_from_a_drawing_is_built_stored_queried_and_drawn(spec, cli, tmp_path):
    store = tmp_path / "cell.h5"
    assert with_outline_files([spec]) == [spec, tmp_path / "bar.dxf"]
    assert cli("build", spec, "-o", store, "--workers", 1).status == 0
    (tmp_path / "bar.dxf").unlink()
    database = cs.open_database(store)
    assert container_for(store).describe(store)[0]["format_version"] == 2
    assert [(each.unit, each.labels) for each in database.sweep.parameters] == [
        ("", ("off", "on")),
        ("", ()),
        ("deg", ()),
    ]
    off, on = database.at_frequency(11)[0, 0, :, 1]
    assert abs(on[0, 0, 0]) < abs(off[0, 0, 0]) - 0.02
    # A sixth of a turn maps the lattice to itself.
    assert np.trace(on[1]) == pytest.approx(np.trace(on[0]), abs=1e-4)
    assert cli("query", store, "diode=on", "s=0.95", "turn=0").status == 0
    run = cli("info", store, "--plot", tmp_path / "cell.html", "--currents", "--at", "diode=off")
    assert all(
        words in run.out for words in ("10 mm, triangular", "off: 0.1 nH + 0.03 pF", "58 MS/m", "#L", "diode = off")
    )
    assert (tmp_path / "cell.html").read_text(encoding="utf-8").count("Surface currents") >= 1


def test_cell_draws_its_metal_and_its_currents(spec):
    cell, (left, right) = cs.DatabaseSpec.load(spec).cell, Figure().subplots(1, 2)
    assert cell.plot(left, diode="on", s=1, turn=90).get_title() == "diode = on, s = 1, turn = 90"
    assert left.patches[0].get_path().get_extents().bounds == pytest.approx((-0.4, -4, 0.8, 8))
    arrows = cell.plot_currents(11, right, polarization="y", diode="on", s=1, turn=90).collections[-1]
    assert np.abs(arrows.V).sum() > 5 * np.abs(arrows.U).sum()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["off", "on"]', '["off", "half"]', r"metal\[2\]: the load has no state 'half'"),
        ('["off", "on"]', "[0, 1]", "diode: it switches a load. List states"),
        ("[0, 60]", '["a", "b"]', "turn: it lists names, but is no load's state"),
        ("bar.dxf", "none.dxf", "there is no file"),
        ('"triangular"', "[[10, 1], [0, 10]]", "first vector along x"),
        ("period_mm = 10", "period_mm = [10, 9]", "a triangular lattice has one period"),
        ("period_mm = 10", "", "'period_mm' is missing"),
        ("conductivity_s_per_m = 5.8e7", "roughness_um = 1", "changes nothing without conductivity_s_per_m"),
        ("size_mm = [0.4, 2]", "radius_mm = 1", "a rectangle needs size_mm"),
        ("cut = true", "capacitance_pf = 1", "a rectangle has no resistance"),
    ],
)
def test_bad_keys_are_named(spec, old, new, message):
    spec.write_text(SPEC.replace(old, new))
    with pytest.raises(cs.InputError, match=message):
        cs.build_database(spec)
