import tomllib
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from toy_antennas import PATCH, closed_form, results_of, write_design

import cellsurrogate as cs

ANTENNA = {
    "frequency_ghz": [11, 11.2],
    "aperture": {"cells": [12, 12]},
    "beams": [{"feed": {"position_mm": [-35, 0, 130], "q": 8}, "target": {"kind": "pencil", "theta_deg": 15}}],
}


@pytest.fixture(scope="module")
def patch():
    return cs.build_database(tomllib.loads(PATCH))


@pytest.fixture(scope="module")
def result(patch):
    return cs.design_antenna({**ANTENNA, "database": patch})


def test_python_gives_the_figures_and_the_files_of_the_command(cli, result, tmp_path):
    spec = write_design(tmp_path, frequency_ghz=[11, 11.2], polarizations=["x", "y"], title="Reflectarray")
    assert cli("design", spec, "-o", tmp_path / "command").status == 0
    result.save(tmp_path / "python")
    assert result.figures == results_of(tmp_path / "python")
    assert {**result.figures, "warnings": []} == {**results_of(tmp_path / "command"), "warnings": []}
    files = [
        {path.relative_to(tmp_path / name) for path in (tmp_path / name).rglob("*.*")} for name in ("command", "python")
    ]
    assert files[0] == files[1]
    with pytest.raises(cs.InputError, match="already there"):
        result.save(tmp_path / "command")


def test_a_design_from_data_in_memory_touches_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CELLSURROGATE_CACHE", str(tmp_path / "cache"))
    database = cs.build_database(cs.DatabaseSpec(**tomllib.loads(PATCH)).replace({"sweep.frequency_ghz": 11}))
    land = {"kind": "contour", "polygon_uv": np.array([[0.18, -0.08], [0.35, -0.05], [0.27, 0.1]]), "min_gain_dbi": 19}
    spec = cs.DesignSpec(**ANTENNA, database=database, optimize={"method": "de", "budget": 100})
    assert cs.design_antenna(spec.replace({"beams[0].target": land}, frequency_ghz=[11])).figures["goals_reached"]
    assert list(tmp_path.iterdir()) == []


def test_patterns_come_as_arrays_that_agree_with_the_figures(result):
    for entry in result.figures["patterns"]:
        which = {key: entry[key] for key in ("beam", "frequency_ghz", "polarization", "analysis")}
        at_peak = result.pattern(**which, u=entry["peak_u"], v=entry["peak_v"])
        assert at_peak.co_dbi.item() == pytest.approx(entry["peak_gain_dbi"], abs=1e-9)
    sky, cut = result.pattern(), result.cut()
    assert sky.cross_dbi.dims == ("u", "v")
    assert np.isnan(sky.co_dbi[0, 0])
    assert sky.attrs == {"beam": 0, "frequency_ghz": 11, "polarization": "x", "analysis": "solver"}
    assert float(cut.co_dbi.idxmax()) == pytest.approx(15, abs=0.5)
    assert float(cut.co_dbi.max()) == pytest.approx(float(sky.co_dbi.max()), abs=0.1)
    for which in ({"beam": 1}, {"frequency_ghz": 10.8}, {"polarization": "rhcp"}, {"analysis": "svr"}):
        with pytest.raises(cs.InputError, match=f"{next(iter(which))}: the result has no pattern"):
            result.pattern(**which)


def test_a_layout_in_memory_is_analysed_in_any_order(result):
    assert dict(result.layout.sizes) == {"cell": 144}
    assert list(result.layout) == ["x_mm", "y_mm", "lx", "ly"]
    shuffled = result.layout.isel(cell=np.random.default_rng(0).permutation(144))
    for layout in (shuffled, shuffled.to_dataframe(), shuffled.set_coords(["x_mm", "y_mm"])):
        assert cs.analyze_layout(result.spec, layout).figures["patterns"] == result.figures["patterns"]
    for layout, message in [
        (shuffled.assign(lx=shuffled.lx + 9), "layout: line 0 .* outside the database's range"),
        (shuffled.assign(lx=shuffled.lx * np.nan), "no finite value"),
        (shuffled.drop_vars("ly"), "no column 'ly'"),
        (np.zeros((144, 4)), "Give a path, or columns"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.analyze_layout(result.spec, layout)


def test_named_states_and_unknown_cross_terms_show_as_such():
    states = cs.Parameter("state", np.arange(4), "", discrete=True, labels=("00", "01", "10", "11"))
    database = closed_form(lambda s: (s * np.pi / 2,) * 2, [states], frequency_ghz=[11, 11.2])
    database = replace(database, reflection=database.reflection * np.array([[1, np.nan], [np.nan, 1]]))
    result = cs.design_antenna({**ANTENNA, "database": database})
    assert set(result.layout.state.values) == set(states.labels)
    assert result.pattern().cross_dbi.isnull().all()
    assert cs.analyze_layout(result.spec, result.layout).layout.equals(result.layout)
    for plot in (lambda ax: result.plot_pattern(ax, cross=True), result.plot_board):
        with pytest.raises(cs.InputError, match="not known"):
            plot(Figure().add_subplot())


def test_plots_draw_on_the_axes_given_and_a_notebook_gets_escaped_html(patch, result):
    cell = cs.DatabaseSpec(**tomllib.loads(PATCH)).cell
    for plot in (
        result.plot_pattern,
        result.plot_cut,
        result.plot_layout,
        result.plot_board,
        patch.plot,
        lambda ax: cell.plot(ax, lx=4, ly=6),
    ):
        ax = Figure().add_subplot()
        assert plot(ax) is ax
        assert ax.get_xlabel()
        assert ax.images or ax.lines or ax.patches
    hostile = replace(patch, provenance=replace(patch.provenance, warnings=("<script>",)))
    assert "&lt;script&gt;" in hostile._repr_html_()
    assert "1.524" in cell._repr_html_()
    assert "as judged by the solver" in result._repr_html_()


def test_ctrl_c_hands_over_the_best_layout(patch):
    def stop(label, done, total):
        if label.startswith("Optimising") and done == 3:
            raise KeyboardInterrupt

    spec = cs.DesignSpec(**ANTENNA, database=patch, optimize={}).replace({"beams[0].target.max_sidelobe_db": -30})
    with pytest.raises(cs.DesignInterrupted) as stopped:
        cs.design_antenna(spec, progress=stop)
    assert stopped.value.result.figures["steps"][-1]["name"] == "best so far"
