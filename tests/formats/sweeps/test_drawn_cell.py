import numpy as np
import pytest
from drawn_cells import BOARD, arc, disc, load, rectangle
from sweep_files import imported, said, table

from cellsurrogate.base.errors import InputError

SIZES, PHASES = np.linspace(2, 4, 9), np.arange(160, -161, -40)


def with_cell(path, *metal, **keys):
    return imported(path, frequency_ghz=10, cell={"period_mm": 10, "layers": [{**BOARD, "metal": metal}], **keys})


@pytest.mark.parametrize("metal", [[disc("r")], []])
def test_a_triangular_cell_gives_its_row_pitch_and_its_shift(tmp_path, metal):
    database = with_cell(table(tmp_path, "r [mm],phase", SIZES, PHASES), *metal, lattice="triangular")
    assert (*database.period_mm, database.cell.row_shift_mm) == pytest.approx((10, 75**0.5, 5))


def test_a_disc_on_a_square_lattice_has_the_symmetry_of_a_square(tmp_path):
    assert "shapes: square" in said(with_cell(table(tmp_path, "r [mm],phase", SIZES, PHASES), disc("r")))


def test_an_angle_or_a_capacitance_is_not_taken_for_a_length(tmp_path):
    path = table(tmp_path, "p,mag_xx,phase_xx", SIZES / 100, 1, PHASES)
    varactor = rectangle(6), rectangle([0.4, 7], cut=True), load([0.4, 0.4], capacitance_pf="p")
    for metal, unit in (([arc(4, 1, "p", 300)], "deg"), (varactor, "pF")):
        (parameter,) = with_cell(path, *metal).sweep.parameters
        assert (parameter.unit, parameter.values[-1]) == (unit, 0.04)
    with pytest.raises(InputError, match="use p as a value in pF, and the files give it in mm"):
        with_cell(table(tmp_path, "p [mm],mag_xx,phase_xx", SIZES, 1, PHASES), *varactor)


def test_a_loads_states_take_the_order_of_the_data(tmp_path):
    states = {"on": {"resistance_ohm": 2}, "off": {"capacitance_pf": 0.03}}
    metal = rectangle(6), rectangle([0.4, 7], cut=True), load([0.4, 0.4], state="diode", states=states)
    database = with_cell(table(tmp_path, "diode,mag_xx,phase_xx", ["off", "on"], 1, [10, -170]), *metal)
    assert database.cell.states["diode"] == database.sweep.parameters[0].labels == ("off", "on")
