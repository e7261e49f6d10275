"""A report as plain values, and its self-contained HTML. All text is escaped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from cellsurrogate import __version__


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Notice:
    """Something that the reader must not overlook."""

    text: str
    level: Literal["reached", "warning", "missed"] = "warning"


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes


Block: TypeAlias = Paragraph | Notice | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def reworded(blocks: Sequence[Block], word: Callable[[str], str]) -> list[Block]:
    """With `word` applied to all their text."""

    def one(block: Block) -> Block:
        if isinstance(block, Table):
            columns, *rows = (list(map(word, row)) for row in (block.columns, *block.rows))
            return Table(word(block.caption), columns, rows)
        if isinstance(block, Picture):
            return replace(block, caption=word(block.caption))
        return replace(block, text=word(block.text))

    return list(map(one, blocks))


def number(value: float | None, digits: int = 2) -> str:
    """A table entry. None and NaN read "unknown"."""
    if value is None or value != value:
        return "unknown"
    return f"{round(value, digits) + 0.0:.{digits}f}"


def html_page(title: str, sections: Sequence[Section]) -> str:
    shown = [section for section in sections if section.blocks]
    return _rendered("page.html", title=title, sections=shown, version=__version__)


def html_blocks(blocks: Sequence[Block]) -> str:
    """A piece of a page, such as a notebook shows."""
    return _rendered("blocks.html", blocks=blocks)


def _rendered(template: str, **values: object) -> str:
    import base64

    import jinja2

    environment = jinja2.Environment(loader=jinja2.PackageLoader("cellsurrogate", "report"), autoescape=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode("ascii")
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(template).render(**values)
