import errno
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import ClassVar, Literal

import pytest
from toy_antennas import results_of, write_design

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.pipeline import running
from cellsurrogate.pipeline.output import Output
from cellsurrogate.pipeline.running import Options, run_pipeline, run_stage
from cellsurrogate.pipeline.stage import Interruption, Stage
from cellsurrogate.report.page import Paragraph
from cellsurrogate.specs.table import SpecPath

RAN = []


class Copy(Stage):
    writes: ClassVar = ("results.json", "parts", "database.zarr")

    kind: Literal["copy"]
    source: SpecPath
    after: str | None = None

    def needs(self):
        return [self.after] if self.after else []

    def run(self, folder, run, earlier):
        RAN.append(self.name)
        text = self.source.read_text()
        if text == "full":
            raise OSError(errno.ENOSPC, "No space left on device")
        for name in ("results.json", "parts/all.txt", f"parts/{text}.txt", f"database.zarr/{text}"):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        if text == "stop":
            raise Interruption([])
        return [Paragraph(f"copied {text}")]


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "stage_class", lambda kind: Copy)
    tables = [("a", ""), ("b", 'after = "a"'), ("c", "")]
    stages = [f'[[stages]]\nname = "{name}"\nkind = "copy"\nsource = "{name}.txt"\n{more}\n' for name, more in tables]
    (tmp_path / "pipeline.toml").write_text("".join(stages))
    for name, _ in tables:
        (tmp_path / f"{name}.txt").write_text("one")
    return tmp_path


def ran(project, **options):
    RAN.clear()
    run_pipeline(project / "pipeline.toml", project / "out", Options(**options))
    return "".join(RAN)


def contents(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and ".cellsurrogate" not in file.parts]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def test_only_the_stages_whose_inputs_changed_run_again(project):
    told = []
    assert (ran(project), ran(project, tell=told.extend)) == ("abc", "")
    assert Paragraph("copied one") in told
    (project / "a.txt").write_text("two")
    assert ran(project) == "ab"
    assert set(contents(project / "out/a")) == {"results.json", "parts/all.txt", "parts/two.txt", "database.zarr/two"}
    (project / "out/c/parts/all.txt").unlink()
    assert ran(project) == "c"


def test_what_the_user_changed_or_added_is_kept(project):
    ran(project)
    (project / "out/c/parts/all.txt").write_text("edited")
    (project / "out/c/parts/notes.txt").write_text("mine")
    (project / "a.txt").write_text("two")
    with pytest.raises(InputError, match=r"all\.txt is already there.*--force"):
        ran(project)
    assert not RAN
    assert ran(project, force=True) == "abc"
    assert (project / "out/c/parts/notes.txt").read_text() == "mine"
    assert ran(project) == ""
    (project / "c.txt").write_text("notes")
    with pytest.raises(InputError, match=r"notes\.txt is in the way"):
        ran(project)
    assert (project / "out/c/parts/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "message"), [('after = "c"', "no earlier stage is named 'c'"), ("afer = 1", "Did you mean 'after'")]
)
def test_a_bad_later_stage_stops_the_first(project, text, message):
    (project / "pipeline.toml").write_text((project / "pipeline.toml").read_text().replace('after = "a"', text))
    with pytest.raises(InputError, match=rf"stages\[1\].*{message}"):
        ran(project)
    assert not RAN


def test_a_stage_that_reads_an_earlier_ones_file_follows_it(project):
    ran(project)
    (project / "pipeline.toml").write_text(
        (project / "pipeline.toml").read_text().replace("c.txt", "out/a/parts/all.txt")
    )
    ran(project)
    (project / "a.txt").write_text("two")
    assert ran(project) == "abc"
    assert (project / "out/c/results.json").read_text() == "two"


def test_an_input_is_never_replaced_and_strangers_among_the_output_are_named(project):
    told = []
    (project / "out/parts").mkdir(parents=True)
    (project / "out/parts/old.gbr").write_text("old")
    run_stage(Copy(name="a", kind="copy", source=project / "a.txt"), project / "out", Options(tell=told.extend))
    assert any("not from this run" in block.text and "parts/old.gbr" in block.text for block in told)
    with pytest.raises(InputError, match="would be replaced"):
        run_stage(
            Copy(name="a", kind="copy", source=project / "out/parts/one.txt"), project / "out", Options(force=True)
        )


def test_an_interrupted_stage_does_not_replace_a_finished_one(project):
    ran(project)
    before = contents(project / "out/a")
    (project / "a.txt").write_text("stop")
    with pytest.raises(KeyboardInterrupt):
        ran(project)
    assert contents(project / "out/a").items() > before.items()
    assert (project / "out/a/interrupted-1/results.json").read_text() == "stop"


def test_a_full_disk_leaves_the_earlier_output_whole(project):
    ran(project)
    before = contents(project / "out")
    (project / "a.txt").write_text("full")
    with pytest.raises(RunError, match="disk is full"):
        ran(project)
    assert contents(project / "out") == before


def test_a_second_writer_is_refused(project):
    stage = Copy(name="a", kind="copy", source=project / "a.txt")
    with Output(project / "out", (), "").claimed(), pytest.raises(InputError, match="another run is writing"):
        run_stage(stage, project / "out", Options())


KILLED = """
import os, signal, sys
from cellsurrogate.cli.main import main
from cellsurrogate.pipeline import running

if sys.argv[2] == "copy":
    sys.path.insert(0, sys.argv[3])
    from test_running import Copy
    running.stage_class = lambda kind: Copy
moves, replace = [], os.replace
def die_at_a_move(source, target, **options):
    moves.extend([target] * (source != target and "out" in os.path.normpath(target).split(os.sep)))
    if len(moves) == int(sys.argv[1]):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    replace(source, target, **options)
os.replace = die_at_a_move
main(sys.argv[4:])
"""


def kill_at_move(move, kind, *arguments):
    command = [sys.executable, "-c", KILLED, str(move), kind, str(Path(__file__).parent), *map(str, arguments)]
    process = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}
    )
    assert abs(process.returncode) == getattr(signal, "SIGKILL", signal.SIGTERM), process.stderr.decode()


@pytest.mark.parametrize("move", [1, 3, 5, 7])
def test_a_pipeline_killed_while_it_replaces_its_output_resumes(project, move):
    ran(project)
    (project / "a.txt").write_text("two")
    kill_at_move(move, "copy", "run", project / "pipeline.toml", "-o", project / "out")
    left = contents(project / "out/a")
    assert "results.json" not in left or (len(left) == 4 and len(set(left.values())) == 1)
    assert ran(project) == "ab"
    assert contents(project / "out/a") == dict.fromkeys(
        ["results.json", "parts/all.txt", "parts/two.txt", "database.zarr/two"], b"two"
    )


def test_a_killed_design_is_not_finished_and_the_same_command_gives_the_same_numbers(cli, tmp_path):
    spec = write_design(tmp_path)
    assert cli("design", spec, "-o", tmp_path / "whole").status == 0
    kill_at_move(4, "design", "design", spec, "-o", tmp_path / "out")
    assert (tmp_path / "out/layout.csv").exists()
    assert not (tmp_path / "out/results.json").exists()
    assert cli("design", spec, "-o", tmp_path / "out").status == 0
    assert results_of(tmp_path / "out") == results_of(tmp_path / "whole")
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "whole").keys()
