"""results.json, and the CSV tables beside it."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from cellsurrogate import __version__


def as_strict_json(results: Mapping[str, Any]) -> dict[str, Any]:
    """With the version that made them, and None for what is not a finite number."""
    return json.loads(json.dumps({"cellsurrogate": __version__, **results}), parse_constant=lambda _: None)


def write_results(folder: Path, results: Mapping[str, Any]) -> None:
    (folder / "results.json").write_text(json.dumps(as_strict_json(results), indent=2) + "\n", encoding="utf-8")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
