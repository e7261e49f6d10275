import numpy as np
import pytest
from artwork_readers import gerber_metal
from toy_antennas import results_of, write_design

import cellsurrogate as cs


def small_design(conductivity_s_per_m=None, **keys):
    """Patches on a laminate without loss."""
    patch = {"shape": "rectangle", "size_mm": "a"}
    layer = {"thickness_mm": 0.5, "permittivity": 3.5, "conductivity_s_per_m": conductivity_s_per_m, "metal": [patch]}
    sweep = {"frequency_ghz": [11], "theta_deg": [0, 50], "phi_deg": [0, 90], "geometry": {"a": np.linspace(5, 9, 41)}}
    database = cs.DatabaseSpec(cell={"period_mm": 10, "layers": [layer]}, sweep=sweep, accuracy="draft")
    beam = {"feed": {"position_mm": (0, 0, 60), "q": 4}, "target": {"kind": "pencil"}}
    keys = {"aperture": {"cells": (6, 6)}, "polarizations": ["x"], **keys}
    return cs.DesignSpec(database=database, frequency_ghz=[11], beams=[beam], **keys)


def test_on_a_laminate_without_loss_the_copper_takes_all_that_is_lost():
    perfect, real = (cs.design_antenna(small_design(each)).figures["patterns"][-1]["budget"] for each in (None, 5.8e7))
    assert perfect["copper_loss_db"] is None
    assert real["copper_loss_db"] == pytest.approx(real["cell_loss_db"], abs=1e-3)
    assert real["copper_loss_db"] < -0.03


def test_the_whole_array_takes_a_layout_with_cells_left_out_and_centres_the_trials():
    spec = small_design(check={"whole_array": True}, tolerance={"etch_scatter_mm": 1e-5, "trials": 2})
    layout = cs.design_antenna(spec.replace(check=None, tolerance=None)).layout
    figures = cs.analyze_layout(spec, layout.where(np.hypot(layout.x_mm, layout.y_mm) > 10, drop=True)).figures
    *_, local, whole = (pattern["peak_gain_dbi"] for pattern in figures["patterns"])
    assert (figures["cells"], figures["judged_by"]) == (32, "whole-array")
    assert abs(whole - local) > 0.1
    assert figures["tolerance"]["figures"][0]["mean"] == pytest.approx(whole, abs=2e-3)


def test_a_layout_file_may_leave_cells_out(cli, tmp_path):
    spec = write_design(tmp_path, cells=[4, 4])
    rows = [f"{x},{y},5,6" for x in (-15, -5, 5) for y in (-15, -5, 5, 15)]
    (tmp_path / "layout.csv").write_text("\n".join(["x_mm,y_mm,lx,ly", *rows]))
    run = cli("analyze", spec, tmp_path / "layout.csv", "-o", tmp_path / "out")
    assert "leaves out 4 of the aperture's 16 cells" in " ".join(run.out.split())
    assert results_of(tmp_path / "out")["fabrication"]["board_mm"] == [40, 40]
    assert gerber_metal(tmp_path / "out/fabrication", "L1-metal").area == pytest.approx(12 * 30)
