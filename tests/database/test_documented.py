import re
from pathlib import Path

import numpy as np

from cellsurrogate.inputs.databases import load_database_spec

PAGE = (Path(__file__).parents[2] / "docs/guide/databases.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_pages_spec_loads(tmp_path):
    (tmp_path / "cell.toml").write_text(examples("toml")[0])
    assert load_database_spec(tmp_path / "cell.toml").sweep.shape == (3, 10, 7, 50, 50)


def test_the_pages_python_builds_a_lossless_resonator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples("python")), names)
    np.testing.assert_allclose(np.abs(names["curve"]), np.ones(36))
    assert names["database"].provenance.warnings == ()
