from pathlib import Path

import pytest
from toy_databases import patch_cell, write_spec

from cellsurrogate.base.errors import InputError
from cellsurrogate.inputs.databases import load_database_spec

RANGE = "{ start = 5.2, stop = 5.8, points = 3 }"


def test_a_spec_gives_its_cell_and_sweep(tmp_path):
    changes = ("[10.5, 11]", "11"), ("[0, 40]", "[40, 0]"), ("[cell]", 'accuracy = "fine"\n[cell]')
    plan = load_database_spec(write_spec(tmp_path, *changes))
    assert (plan.cell, plan.accuracy) == (patch_cell(), "fine")
    assert [axis.tolist() for axis in plan.sweep.axes] == [[11], [0, 30], [0, 40], [5.2, 5.5, 5.8], [5.8, 6.1, 6.4, 7]]


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[2].glob("databases/*.toml")), ids=lambda path: path.stem)
def test_every_shipped_spec_loads(path):
    assert load_database_spec(path).cell.metal_levels


def test_one_size_is_a_square(tmp_path):
    plan = load_database_spec(write_spec(tmp_path, ('["lx", "ly"]', '"(lx + ly) / 2"')))
    assert [length.source for length in plan.cell.layers[0].metal[0].size_mm] == ["(lx + ly) / 2"] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("thickness_mm", "thicknes", r"cell\.layers\[0\]: unknown key 'thicknes'\. Did you mean 'thickness_mm'"),
        ("1.524", "-1", r"cell\.layers\[0\]: thickness_mm is -1\. Give"),
        ("1.524", '"1.5 mm"', r"cell\.layers\[0\]\.thickness_mm: got '1.5 mm', but it should be a number"),
        ("1.524", "nan", "should be a number"),
        ("permittivity = 3.66", "", "'permittivity' is missing"),
        ("period_mm = 10", "period_mm = [10, 10, 10]", r"cell\.period_mm: .* should be a pair"),
        ("period_mm = 10", "period_mm = 7", r"ly = 7: the metal meets that of the neighbouring cell"),
        ('"rectangle"', '"rectangel"', "Did you mean 'rectangle'"),
        ('"ly"]', '"lz"]', "uses 'lz'"),
        ('"ly"]', '"ly.real"]', r"metal\[0\]\.size_mm: cannot read the length"),
        ('"ly"]', '"ly' + "+0" * 100 + '"]', "the limit is 200"),
        ('"ly"]', "5]", r"sweep\.geometry\.ly: no length of the cell uses it"),
        ("[0, 30]", "[0, 90]", "sweep: theta_deg runs from 0 to 90"),
        ("[0, 30]", "[]", r"sweep\.theta_deg: the list has 0 values"),
        ("[0, 30]", "[0, true]", "should be a number"),
        ("[10.5, 11]", "[11, 11]", "11 is listed twice"),
        ("[10.5, 11]", "[10.5e9]", r"frequency_ghz has 1\.05e\+10.* in GHz"),
        ("[10.5, 11]", "[11, 190]", "the solver takes this cell up to 188"),
        ("points = 3", "points = 2.5", r"sweep\.geometry\.lx: points is 2\.5"),
        ("points = 3", "points = 1_000_000_000_000", "from 1 to 100,000"),
        ("points = 3", "step = 0.3", "unknown key 'step'. Give points"),
        ("stop = 5.8", "stop = 5", "cannot run from 5.2 to 5"),
        ("ly = [", "theta = [", "'theta' cannot name a parameter"),
        ("[cell]", 'accuracy = "fin"\n[cell]', "Did you mean 'fine'"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"cell\.toml: .*{message}"):
        load_database_spec(write_spec(tmp_path, (old, new)))


@pytest.mark.parametrize(("other", "message"), [("[0, 40]", "limit is 2,000,000,000"), ("[5.8, 6.1, 6.4, 7]", "limit")])
def test_a_sweep_past_the_limits_is_refused(tmp_path, other, message):
    huge = "{ start = 5, stop = 6, points = 100_000 }"
    with pytest.raises(InputError, match=message):
        load_database_spec(write_spec(tmp_path, (RANGE, huge), (other, huge)))
