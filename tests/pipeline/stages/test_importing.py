from pathlib import Path

import numpy as np
import pytest
from sweep_files import PLAIN, write

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.run import Run
from cellsurrogate.database.stores.store import open_database
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.pipeline.stages.importing import ImportStage
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.specs.table import parse_spec

PIPELINES = Path(__file__).parents[3] / "pipelines"


def stage(folder, **keys):
    return parse_spec({"name": "sweep", "kind": "import", **keys}, ImportStage, folder)


def test_the_shipped_sweep_agrees_with_the_solver(tmp_path):
    shipped = stage(PIPELINES, files=["hfss-style-sweep.csv"], cell="square-patch-cell.toml")
    assert [path.name for path in shipped.inputs()] == ["hfss-style-sweep.csv", "square-patch-cell.toml"]
    shipped.run(tmp_path, Run(), {})
    database = open_database(tmp_path / "database.zarr")
    assert not database.provenance.warnings
    points = grid_points(database.sweep.axes[1:])[::7]
    solved = Solver(database.cell, database.sweep.geometry_axes).solve(11, points[:, 0], points[:, 1], points[:, 2:])
    np.testing.assert_allclose(np.reshape(database.at_frequency(11), (-1, 2, 2))[::7], solved, atol=0.01)


def test_bad_input_is_found_before_any_stage_runs(tmp_path):
    write(tmp_path, PLAIN)
    with pytest.raises(InputError, match="period"):
        stage(tmp_path, files="sweep.csv").inputs()
    with pytest.raises(InputError, match="Did you mean 'deembed_mm'"):
        stage(tmp_path, files="sweep.csv", deembed=5)
    with pytest.raises(InputError, match=r"no \[cell\] table"):
        stage(tmp_path, files="sweep.csv", cell=write(tmp_path, "a = 1", "cell.toml").name).inputs()
