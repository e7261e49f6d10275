"""Stand-ins for what Windows and network drives are documented to do."""

import errno
import sys
import tempfile
import time

import gdstk
import numpy as np
import pytest
import shapely
from sweep_files import PLAIN, write
from toy_antennas import write_design

from cellsurrogate.base import clock, workers
from cellsurrogate.design.board.tracing import Rings
from cellsurrogate.formats.artwork.gdsii import write_gdsii


def test_short_work_is_timed_where_processor_time_ticks_slowly(monkeypatch):
    fine = time.process_time
    monkeypatch.setattr(time, "process_time", lambda: fine() // 0.015625 * 0.015625)
    clock._is_processor_time_fine.cache_clear()
    readings = [clock.work_seconds() + 0 * sum(range(1000)) for _ in range(20)]
    clock._is_processor_time_fine.cache_clear()
    assert len(set(readings)) == 20


def test_a_process_pool_stays_within_what_windows_allows(monkeypatch):
    def pool(count, *_):
        raise OverflowError(count)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    with pytest.raises(OverflowError, match=r"^61$"):
        list(workers.run_tasks(abs, [1], workers.Workers(128), holds_gil=True))


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(tmp_path, cli, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    for command in (
        ["import", write(tmp_path, PLAIN), "-o", tmp_path / "a.h5", "--period-mm", 10],
        ["design", write_design(tmp_path), "-o", tmp_path / "out"],
    ):
        outcome = cli(*command)
        assert outcome.status == 2 and "has no file locks" in outcome.err and "local disk" in outcome.err
    assert not (tmp_path / "a.h5.partial").exists()


def test_gdsii_is_written_where_the_path_is_not_ascii(tmp_path, monkeypatch):
    class Library(gdstk.Library):
        def write_gds(self, path, **options):
            str(path).encode("ascii")
            super().write_gds(path, **options)

    monkeypatch.setattr(gdstk, "Library", Library)
    (folder := tmp_path / "Müller 天线").mkdir()
    for scratch in (tmp_path, folder):
        monkeypatch.setattr(tempfile, "tempdir", str(scratch))
        write_gdsii(folder / "board.gds", {1: Rings.of(np.array([shapely.box(0, 0, 2, 3)]))}, "board")
        copy = (folder / "board.gds").replace(tmp_path / "copy.gds")
        assert gdstk.read_gds(copy).cells[0].area() == pytest.approx(6e6)
