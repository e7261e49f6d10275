import re

import numpy as np
import pytest
from sweep_files import PLAIN, write
from toy_antennas import write_design

from cellsurrogate.antenna.grating_lobes import grating_lobe_warning
from cellsurrogate.base.run import Run
from cellsurrogate.inputs.design import check_design
from cellsurrogate.specs.design import DesignSpec

WAVELENGTH_MM = 299.792458 / 28
BEAM = np.array([[np.sin(np.radians(35)), 0]])


def test_the_lobe_and_the_largest_period_follow_the_closed_form():
    warning = grating_lobe_warning(BEAM, 28, (7.5, 7.5))
    assert f"θ = {np.degrees(np.arcsin(WAVELENGTH_MM / 7.5 - BEAM[0, 0])):.0f}°, φ = 180°" in warning
    period = float(re.search(r"below ([\d.]+) mm", warning)[1])
    assert period == pytest.approx(WAVELENGTH_MM / (1 + BEAM[0, 0]), abs=0.01)
    assert grating_lobe_warning(BEAM, 28, (period, period)) is None


def test_a_triangular_lattice_may_be_larger():
    limit = WAVELENGTH_MM / (1 + BEAM[0, 0]) * 2 / np.sqrt(3)
    found = [
        grating_lobe_warning(BEAM[:, ::-1], 28, (p, p * np.sqrt(3) / 2), p / 2) for p in (0.99 * limit, 1.01 * limit)
    ]
    assert found[0] is None and "φ = 270°" in found[1]


def test_a_design_says_so(tmp_path, cli):
    cli("import", write(tmp_path, PLAIN), "-o", tmp_path / "a.h5", "--period-mm", 20)
    spec = write_design(tmp_path, '{ kind = "pencil", theta_deg = 35 }', database="a.h5", cells=[4, 4])
    check_design(DesignSpec.load(spec)).prepare(Run(warn=(warnings := []).append))
    assert "period is too large for this beam at 11 GHz" in warnings[0]
