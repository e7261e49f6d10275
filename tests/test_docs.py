import re
import shlex
from pathlib import Path

import pytest
from toy_antennas import results_of

import cellsurrogate as cs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/guide" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_tutorial_and_the_python_page_run_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in zip(("cell.toml", "antenna.toml"), blocks("tutorial.md", "toml"), strict=True):
        Path(name).write_text(text)
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        run = cli(*shlex.split(line)[1:])
        assert run.status == 0, run.err
        assert "Warning" not in run.out
    assert results_of(tmp_path / "board")["goals_reached"]
    assert len(list(Path("board/fabrication").glob("*.gbr"))) == 3
    exec("\n".join(blocks("python.md", "python")), {})


def test_the_readmes_python_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*blocks("../../README.md", "python"), {})
    assert list(Path("board/fabrication").glob("*.gbr"))


def test_every_offered_name_exists_and_has_a_docstring():
    assert [name for name in cs.__all__ if getattr(cs, name).__name__ != name or not getattr(cs, name).__doc__] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
