import os
import subprocess
import sys

KERNEL = """
from cellsurrogate.base.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


def run(folder, **environment):
    if not (folder / "script.py").exists():
        (folder / "script.py").write_text(KERNEL)
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | environment
    return subprocess.check_output([sys.executable, folder / "script.py"], env=variables, text=True).split()


def test_a_kernel_is_compiled_once_and_then_read_from_disk(tmp_path):
    assert [run(tmp_path), run(tmp_path)] == [["42", "0"], ["42", "1"]]


def test_a_kernel_runs_where_no_cache_folder_can_be_made(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["42", "0"]


def test_a_change_in_a_callee_or_a_constant_in_another_file_is_compiled(tmp_path):
    sources = {
        "__init__": "",
        "constants": "FACTOR = 2",
        "callee": "from cellsurrogate.base.jit import inlined\nfrom kernels.constants import FACTOR\n"
        "@inlined\ndef scaled(x):\n    return FACTOR * x",
        "caller": "from cellsurrogate.base.jit import kernel\nfrom kernels import callee\n"
        "@kernel\ndef answer(x):\n    return callee.scaled(x)",
    }
    (tmp_path / "kernels").mkdir()
    (tmp_path / "script.py").write_text(
        "from kernels.caller import answer\nprint(answer(21), len(answer.stats.cache_hits))"
    )
    for name, source in sources.items():
        (tmp_path / "kernels" / f"{name}.py").write_text(source)
    assert run(tmp_path) == ["42", "0"]
    (tmp_path / "kernels" / "constants.py").write_text("FACTOR = 100")
    assert run(tmp_path) == ["2100", "0"]
