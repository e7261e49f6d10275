"""Run the quick tests with every dependency at its lower bound, and on the newest Python if that is installed.

Name "lowest" or "newest" to run one alone. The environments are kept in .venv/versions.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NEWEST = "3.13"
TOOLS = ["pytest", "hypothesis", "dxfgrabber", "gerbonara", "h5netcdf", "klamath"]
#: Between them they use every dependency, and solve, import and design through the commands and the interface.
QUICK_TESTS = [
    "api",
    "base",
    "cli/test_database_commands.py",
    "cli/test_importing.py",
    "database/stores",
    "formats/artwork",
    "formats/coverages",
    "formats/sweeps/test_corrections.py",
    "formats/sweeps/test_names.py",
    "formats/text/test_decoding.py",
    "promises/test_version_1.py",
    "search/test_pareto.py",
    "specs/test_table.py",
]
# The DXF reader of the tests has such a string, which shows because nothing is compiled on installing.
PYTEST = ["-m", "pytest", "-q", "-p", "no:cacheprovider", "-W", "ignore:invalid escape sequence"]
# A library at its lower bound may call what its own, newer, dependencies have since deprecated. An older xarray cannot
# write NumPy's new strings to netCDF, which one test has it do.
FOR_LOWEST = ["-W", "ignore::DeprecationWarning", "-W", "ignore::PendingDeprecationWarning", "-k", "not made_by_xarray"]


def newest_python():
    for command in ([f"python{NEWEST}"], ["py", f"-{NEWEST}"]):
        if shutil.which(command[0]):
            # The variable lets pyenv's stand-in find a version that is installed but not selected.
            asked = [*command, "-c", "import sys; print(sys.executable)"]
            found = subprocess.run(asked, env={**os.environ, "PYENV_VERSION": NEWEST}, capture_output=True, text=True)
            if found.returncode == 0:
                return found.stdout.strip()
    return None


def check(name, python, requirements, options):
    """What the tests printed, and whether they passed."""
    folder = ROOT / ".venv" / "versions" / name
    own = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    for command in (
        [python, "-m", "venv", folder],
        [own, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile", *requirements, *TOOLS],
        [own, *PYTEST, *options, *(f"tests/{each}" for each in QUICK_TESTS)],
    ):
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        if done.returncode:
            break
    return f"== {name} ==\n{done.stdout}{done.stderr}", done.returncode == 0


dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
checks = {"lowest": (sys.executable, [each.replace(">=", "==") for each in dependencies], FOR_LOWEST)}
if python := newest_python():
    checks["newest"] = python, ["--constraint", "constraints.txt", *dependencies], []
else:
    print(f"Python {NEWEST} is not installed, so it is not tested.")
with ThreadPoolExecutor() as pool:
    outcomes = list(
        pool.map(lambda name: check(name, *checks[name]), [n for n in checks if n in (sys.argv[1:] or checks)])
    )
print(*(text for text, _ in outcomes), sep="\n")
sys.exit(not all(passed for _, passed in outcomes))
