import tomllib

import numpy as np
import pytest
from toy_antennas import PATCH, write_design

import cellsurrogate as cs


def small(**keys):
    beam = cs.BeamSpec(
        feed=cs.FeedSpec(position_mm=np.array([-35, 0, 130]), q=np.float32(8)),
        target=cs.PencilSpec(theta_deg=15, min_gain_dbi=20),
        band_target={"min_gain_dbi": 18},
    )
    return cs.DesignSpec(**{"frequency_ghz": [11], "aperture": {"cells": (12, 12)}, "beams": [beam], **keys})


def test_toml_a_dict_and_objects_give_one_spec(tmp_path):
    (tmp_path / "patch.toml").write_text(PATCH)
    patch = cs.ShapeSpec(shape="rectangle", size_mm=("lx", "ly"))
    layer = cs.LayerSpec(thickness_mm=1.524, permittivity=3.66, loss_tangent=0.004, metal=[patch])
    sizes = np.linspace(3, 9, 25)
    sweep = cs.SweepSpec(
        frequency_ghz=[10.8, 11, 11.2],
        theta_deg=range(0, 46, 15),
        phi_deg=np.arange(4) * 30,
        geometry={"lx": sizes, "ly": sizes},
    )
    made = cs.DatabaseSpec(cell=cs.CellSpec(period_mm=10, layers=[layer]), sweep=sweep)
    assert made == cs.DatabaseSpec.load(tmp_path / "patch.toml") == cs.DatabaseSpec(**tomllib.loads(PATCH))


def test_a_copy_varies_what_is_named_and_is_checked_again():
    spec = small()
    varied = spec.replace(
        {"beams[0].feed.q": 12, "beams[0].target.theta_deg": 25, "optimize.iterations": 7}, model="cubic"
    )
    assert (varied.beams[0].feed.q, varied.optimize.iterations, varied.model) == (12, 7, "cubic")
    assert (varied.beams[0].band_target.theta_deg, varied.beams[0].band_target.min_gain_dbi) == (25, 18)
    assert spec == small()
    assert spec.beams[0].feed.replace(q=None, q_e=3, q_h=4).q_h == 4
    assert varied.replace(optimize=None).optimize is None
    for places, message in [
        ({"beams[0].feed.q": -1}, r"beams\[0\].feed.q: got -1"),
        ({"beams[1].weight": 2}, "no item '1'"),
        ({"aperture.cels": 2}, "aperture: unknown key 'cels'. Did you mean 'cells'"),
        ({"frequency_ghz[0].a": 2}, "which is no table"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            spec.replace(places)


def test_a_loaded_spec_keeps_its_files_when_it_is_varied(tmp_path):
    spec = cs.DesignSpec.load(write_design(tmp_path)).replace(model="cubic")
    assert (spec.database, spec.title) == (tmp_path / "patch.toml", "design")


@pytest.mark.parametrize(
    "change",
    [
        {"feed": "qq = 8"},
        {"cells": [0, 4]},
        {"target": '{ kind = "pensil" }'},
        {"frequency_ghz": [12]},
        {"position_mm": [0, 0, -9]},
    ],
)
def test_bad_input_in_python_has_the_words_of_the_command(cli, tmp_path, monkeypatch, change):
    monkeypatch.chdir(tmp_path)
    path = write_design(tmp_path, **change).relative_to(tmp_path)
    printed, table = cli("design", path, "-o", "out").err, tomllib.loads(path.read_text())
    for prefix, call in [
        ("", lambda: cs.design_antenna(path)),
        ("design.toml: ", lambda: cs.design_antenna(table)),
        ("design.toml: ", lambda: cs.design_antenna(cs.DesignSpec(**table))),
    ]:
        with pytest.raises(cs.InputError) as error:
            call()
        assert printed == f"Error: {prefix}{error.value}\n"


def test_what_is_no_spec_is_refused():
    for call in (lambda: cs.design_antenna(3), lambda: cs.build_database(small()), lambda: small(database=3)):
        with pytest.raises(cs.InputError, match=r"Give a path, a dict or a|it should name a database"):
            call()
