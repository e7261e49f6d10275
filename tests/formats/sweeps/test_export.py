from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat
from sweep_files import imported

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.formats.sweeps.export import export_database

PARAMETERS = [
    Parameter("lx", [3, 4.1, 5]),
    Parameter("f", [2, 3]),
    Parameter("bias", [-1, 0.5], "V"),
    Parameter("n", [1, 2], ""),
    Parameter("state", [0, 1], "", True, ("=off", "on, hard")),
]


def random_database(parameters, frequency_ghz=(10, 11), theta_deg=(10, 25), phi_deg=(-30, 40, 110), seed=0):
    sweep = Sweep(frequency_ghz, theta_deg, phi_deg, tuple(parameters))
    reflection = np.random.default_rng(seed).uniform(-0.25, 0.25, (*sweep.shape, 2, 4)).view(complex)
    return Database(sweep, reflection, (10.0, 12.0), Provenance("callable"))


def described(parameters):
    return [(p.name, p.values.tolist(), p.unit, p.labels) for p in parameters]


@pytest.mark.parametrize("name", ["a.csv", "a.mat"])
@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(PARAMETERS), unique=True, max_size=3), st.sampled_from([(11,), (10, 11)]), st.booleans()
)
def test_an_export_imports_back_to_the_same_values(tmp_path, name, parameters, frequency_ghz, is_partial):
    database = random_database(parameters, frequency_ghz)
    if is_partial:
        database.reflection[..., 1] = np.nan
    export_database(database, tmp_path / name, {})
    back = imported(tmp_path / name)
    assert described(back.sweep.parameters) == described(parameters)
    assert [axis.tolist() for axis in back.sweep.axes] == [axis.tolist() for axis in database.sweep.axes]
    np.testing.assert_allclose(back.reflection, database.reflection, atol=1e-12)


@pytest.mark.parametrize("name", ["a.csv", "a.mat"])
def test_scattered_samples_import_back(tmp_path, name):
    random = np.random.default_rng(1)
    geometry, reflection = (
        np.sort(random.uniform(3, 5, (20, 2)), axis=0),
        random.uniform(-0.3, 0.3, (20, 2, 4)).view(complex),
    )
    random.shuffle(geometry[:, 1])
    angles = np.full(20, 20.0)
    samples = Samples(tuple(PARAMETERS[:2]), angles, angles, angles, geometry, reflection, (5, 5), Provenance("import"))
    export_database(samples, tmp_path / name, {})
    back = imported(tmp_path / name)
    np.testing.assert_allclose(back.geometry, geometry)
    np.testing.assert_allclose(back.reflection, reflection)


def test_other_libraries_read_the_exports(tmp_path):
    database = random_database(PARAMETERS[:1])
    for name in ("a.csv", "a.mat"):
        export_database(database, tmp_path / name, {})
    rows = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    np.testing.assert_allclose(rows["re_xy"] + 1j * rows["im_xy"], database.reflection[..., 0, 1].ravel())
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")["reflection"], database.reflection)
    assert imported(tmp_path / "a.mat", period_mm=None).period_mm == (10, 12)


def test_one_geometry_imports_back_from_a_tep_file(tmp_path):
    database = random_database([PARAMETERS[0], PARAMETERS[4]])
    export_database(database, tmp_path / "a.tep", {"lx": "4.1", "state": "on, hard"})
    back = imported(tmp_path / "a.tep")
    assert back.sweep.phi_deg.tolist() == [-30, 40, 110]
    np.testing.assert_allclose(back.reflection, database.reflection[:, :, :, 1, 1], atol=1e-11)


def test_a_tep_file_has_ticras_signs(tmp_path):
    # A 40 mm strip along x at θ = 0, φ = 60°, from TICRA's QUPES (test data of PSSFSS.jl).
    ticra = [-0.15767866, -0.30547842, -0.09103423, -0.17538987, -0.09103423, -0.17538987, -0.05256139, -0.10295564]
    strip = np.diag([-0.21023730 - 0.40673981j, -0.00000275 - 0.00169425j]).reshape(1, 1, 1, 2, 2)
    export_database(Database(Sweep([3], [0], [60]), strip, (50, 50), Provenance("import")), tmp_path / "a.tep", {})
    front = next(line for line in (tmp_path / "a.tep").read_text().splitlines() if line.startswith("[SFront]"))
    np.testing.assert_allclose(np.array(front.split()[1:9], float), ticra, atol=1e-7)


@pytest.mark.parametrize(
    ("database", "at", "cause"),
    [
        (random_database(PARAMETERS[:1]), {}, "--at lx=3"),
        (random_database(PARAMETERS[:1]), {"lx": "4"}, r"such as 3, 4\.1"),
        (random_database(PARAMETERS[:1]), {"ly": "4"}, "no parameter"),
        (random_database([], theta_deg=(0, 10, 30)), {}, "evenly spaced"),
        (replace(random_database([]), reflection=np.full((2, 2, 3, 2, 2), np.nan)), {}, "unknown"),
    ],
)
def test_what_a_tep_file_cannot_hold_is_refused_and_nothing_is_left(tmp_path, database, at, cause):
    with pytest.raises(InputError, match=cause):
        export_database(database, tmp_path / "a.tep", at)
    assert not list(tmp_path.iterdir())
