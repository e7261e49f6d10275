import json
import runpy
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

ROOT = Path(__file__).parents[2]
SHIPPED = sorted(path for folder in ("databases", "designs", "pipelines") for path in (ROOT / folder).glob("*.toml"))


def published(name):
    return json.loads((ROOT / "schemas" / f"{name}.json").read_text(encoding="utf-8"))


def test_the_published_schemas_are_those_of_the_classes():
    for name, schema in runpy.run_path(str(ROOT / "docs/write_schemas.py"))["schemas"]().items():
        Draft202012Validator.check_schema(schema)
        assert published(name) == json.loads(json.dumps(schema)), "Run `make schemas`."


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_shipped_spec_fits_its_schema_and_a_misspelt_key_does_not(path):
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    if table.keys() == {"cell"}:
        table["sweep"] = {"frequency_ghz": 10, "theta_deg": 0, "phi_deg": 0}
    name = "pipeline" if "stages" in table else "database" if "cell" in table else "design"
    validator = Draft202012Validator(published(name))
    validator.validate(table)
    table.get("stages", [table])[0]["tittle"] = 1
    assert not validator.is_valid(table)
