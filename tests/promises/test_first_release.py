"""first_release.json is what tests/surface.py found in the first release. It must all stay: never write it again."""

import json
from pathlib import Path

import pytest
import surface

import cellsurrogate as cs
from cellsurrogate.pipeline.stages.kinds import stage_class

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "first_release.json").read_text(encoding="utf-8"))


def breaks(old, new):
    """How a call that fitted the `old` parameters could fail with the `new` ones, or mean another thing."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"{name} has another default"
    known = {name for name, *_ in old}
    yield from (
        f"{name} is new and required" for name, _, default in new if name not in known and default == "required"
    )


def test_a_changed_signature_is_seen():
    a, b, c = (
        ["a", "POSITIONAL_OR_KEYWORD", "required"],
        ["b", "POSITIONAL_OR_KEYWORD", "1"],
        ["c", "KEYWORD_ONLY", "2"],
    )
    assert not list(breaks([a, b], [a, b, c]))
    assert [len(list(breaks([b, c], new))) for new in ([b], [c, b], [b, [*c[:2], "3"]], [b, c, a])] == [1, 1, 1, 1]


def test_every_released_name_takes_the_calls_that_it_took():
    now = surface.names()
    assert [name for name in RELEASED["names"] if name not in now] == []
    assert [(name, way) for name, old in RELEASED["names"].items() for way in breaks(old, now[name])] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_released_command_keeps_its_arguments_and_flags(command):
    old, new = set(RELEASED["commands"][command]), set(surface.commands()[command])
    assert old - new == set()
    assert {line for line in new - old if line.startswith("requires")} == set()


@pytest.mark.parametrize("spec", RELEASED["spec_keys"])
def test_every_released_spec_key_keeps_its_keywords_and_its_default(spec):
    model = {"database": cs.DatabaseSpec, "design": cs.DesignSpec}.get(spec) or stage_class(spec.removeprefix("stage "))
    assert set(RELEASED["spec_keys"][spec]) - set(surface.spec_keys(model)) == set()


def test_the_released_specs_give_every_released_file_column_and_result_key(tmp_path):
    cs.run_pipeline(HERE / "specs/pipeline.toml", tmp_path, workers=cs.Workers(1))
    assert set(RELEASED["outputs"]) - set(surface.outputs(tmp_path)) == set()
