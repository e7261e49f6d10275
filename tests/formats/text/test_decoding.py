import pytest

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text import decoding as text
from cellsurrogate.formats.text.decoding import read_text


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "mac_roman",
        "cp850",
        "gbk",
        "cp932",
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_units_survive_any_encoding_and_line_end(tmp_path, encoding, newline):
    content = f"L ({'μ' if encoding in ('gbk', 'cp932') else 'µ'}m);Phase (°)\n3000;134\n"
    (tmp_path / "a").write_bytes(content.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == content


def test_a_title_in_another_script_is_decoded(tmp_path):
    content = "Фаза коэффициента отражения в зависимости от размера квадратного элемента\n1;2\n"
    (tmp_path / "a").write_bytes(content.encode("cp1251"))
    assert read_text(tmp_path / "a") == content


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"), ("ab".encode("utf-16")[:-1], "cut short")],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


def test_missing_and_oversized_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    (tmp_path / "a").write_text("x" * 11)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path / "a")
