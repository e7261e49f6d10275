"""Install the package as a stranger would, into a clean environment outside the checkout, and run the quick start.

By default it is built as a wheel. With --git it is installed from this repository's last commit instead.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command, **options):
    subprocess.run([str(word) for word in command], check=True, **options)


def block_writing(package):
    """A file in the place of each cache folder stops even a superuser, whom permissions do not."""
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    source = f"git+{ROOT.as_uri()}"
    if "--git" not in sys.argv:
        run(sys.executable, "-m", "build", "--outdir", scratch / "dist", ROOT, stdout=subprocess.DEVNULL)
        (source,) = (scratch / "dist").glob("*.whl")
    venv.create(scratch / "venv", with_pip=True)
    scripts = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    options = "--quiet", "--disable-pip-version-check", "--no-compile", "--constraint", ROOT / "constraints.txt"
    run(scripts / "python", "-m", "pip", "install", *options, source, cwd=scratch)
    (package,) = (scratch / "venv").glob("[Ll]ib/**/site-packages/cellsurrogate")
    block_writing(package)
    before = set(package.rglob("*"))
    caches = {"CELLSURROGATE_CACHE": str(scratch / "cache"), "XDG_CACHE_HOME": str(scratch / "cache")}
    for arguments in ("init project", "run project/pipelines/quickstart.toml -o out"):
        run(scripts / "cellsurrogate", *arguments.split(), cwd=scratch, env={**os.environ, **caches})
    results = json.loads((scratch / "out/antenna/results.json").read_text())
    assert results["goals_reached"] and results["judged_by"] == "whole-array"
    assert set(package.rglob("*")) == before
    print("The installed package runs the quick start.")
