import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from cellsurrogate.cli.main import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests already run side by side.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CELLSURROGATE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def _outside_folder(variable):
    if not Path(os.environ.get(variable, "missing")).is_dir():
        pytest.skip(f"{variable} names no folder")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def samples():
    """Other tools' exports, which are not part of the project."""
    return _outside_folder("CELLSURROGATE_SAMPLES")


@pytest.fixture(scope="session")
def reference():
    """Published curves, which are not part of the project."""
    return _outside_folder("CELLSURROGATE_REFERENCE")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
