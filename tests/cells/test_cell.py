import json

import numpy as np
import pytest
from drawn_cells import BOARD, PLANE, arc, disc, load, on_board, polygon, rectangle

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.conductor import Conductor
from cellsurrogate.cells.tables import parameters_of
from cellsurrogate.solver.periodic.floquet import grating_lobe

COPPER = {**BOARD, "conductivity_s_per_m": 5.8e7}
DIODE = {"on": {"resistance_ohm": 2}, "off": {"capacitance_pf": 0.03}}


def test_every_key_survives_a_store():
    metal = [
        PLANE,
        arc("r", 1, 0, "to", cut=True),
        polygon((0, 0), (1, 0), (0, "r"), scale="s"),
        load(1, state="diode", states=DIODE, inductance_nh="l"),
        load(1, capacitance_pf="c", resistance_ohm=1e4, circuit="parallel"),
    ]
    names = ["r", "to", "s", "diode", "l", "c", "turn"]
    cell = on_board(*metal, parameters=names, board=COPPER, lattice="triangular", rotation_deg="turn", ground={})
    assert Cell.from_table(json.loads(json.dumps(cell.to_table(), sort_keys=True)), names) == cell
    assert [cell.units[name] for name in names] == ["mm", "deg", "", "", "nH", "pF", "deg"]
    assert cell.states == {"diode": ("on", "off")}
    assert parameters_of(cell.to_table()) == set(names)
    assert cell.lattice.vectors_mm == pytest.approx(np.array([[10, 0], [5, 5 * np.sqrt(3)]]))


def test_cell_of_rectangles_is_stored_with_the_keys_of_the_first_release():
    metal = [{"shape": "rectangle", "size_mm": [1, 2], "centre_mm": [0, 0]}]
    assert on_board(*metal).to_table() == {
        "period_mm": [10, 10],
        "grounded": True,
        "layers": [{**BOARD, "metal": metal}],
    }


@pytest.mark.parametrize(
    ("shape", "keys"),
    [
        (disc(1), {}),
        (rectangle(1, rotation_deg=5), {}),
        (rectangle(1, cut=True), {}),
        (rectangle(1), {"rotation_deg": 5}),
        (rectangle(1), {"lattice": "triangular"}),
    ],
)
def test_other_cells_are_never_given_as_rectangles(shape, keys):
    with pytest.raises(InputError, match="only rectangles"):
        on_board(shape, **keys).rectangles(0, np.empty((1, 0)))


def test_ground_is_of_the_lowest_foil_but_never_resistive_unasked():
    assert on_board(disc(1), board=COPPER).ground == Conductor(5.8e7)
    assert on_board(disc(1), board={**BOARD, "sheet_resistance_ohm": 50}).ground.is_perfect
    assert on_board(disc(1), board={**BOARD, "conductivity_s_per_m": 1e4, "metal_thickness_um": 1}).ground.is_perfect


@pytest.mark.parametrize(
    ("frequency_ghz", "roughness_um", "ohm"),
    # Peter Simon's MetalSurfaceImpedance.jl, test/runtests.jl.
    [
        (10, 0, 0.0260895 + 0.0260895j),
        (1, 0.5, 0.0090208 + 0.027039j),
        (10, 0.5, 0.041647 + 0.19682j),
        (100, 0.5, 0.27427 + 1.5143j),
    ],
)
def test_rough_copper_has_the_published_impedance(frequency_ghz, roughness_um, ohm):
    own = Conductor(5.8e7, roughness_um).impedance_ohm(frequency_ghz)
    assert (own.real, own.imag) == pytest.approx((ohm.real, ohm.imag), rel=0.02)


def test_film_thinner_than_the_skin_has_its_direct_current_resistance():
    assert Conductor(1e6, metal_thickness_um=0.2).impedance_ohm(1).real == pytest.approx(5, rel=1e-4)


def test_loads_add_in_series_and_in_parallel():
    parts = {"resistance_ohm": 50, "inductance_nh": 2, "capacitance_pf": 0.1}
    series, parallel = (on_board(load(1, circuit=each, **parts)).shapes[0].load for each in ("series", "parallel"))
    each = np.array([50, 2j * np.pi * 1e10 * 2e-9, 1 / (2j * np.pi * 1e10 * 1e-13)])
    assert series.impedance_ohm({}, 1, 10) == pytest.approx([each.sum()])
    assert parallel.impedance_ohm({}, 1, 10) == pytest.approx([1 / (1 / each).sum()])


def test_triangular_lattice_has_its_first_grating_lobe_across_its_rows():
    cell = on_board(disc(1), lattice="triangular")
    onset_ghz = 299.792458 / cell.period_mm[1] / 1.5
    lobes = grating_lobe(cell.period_mm, np.array([[0.999], [1.001]]) * onset_ghz, 30, [0, 30, 90], cell.row_shift_mm)
    assert lobes.tolist() == [[False] * 3, [False, True, True]]
