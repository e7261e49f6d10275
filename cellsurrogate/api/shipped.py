"""The specs that come with the package."""

import shutil
from pathlib import Path

from cellsurrogate.base.errors import InputError

_FOLDERS = ("databases", "designs", "pipelines", "schemas")


def copy_shipped(folder: Path, *, force: bool = False) -> list[Path]:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    root = package / "shipped" if (package / "shipped").is_dir() else package.parent
    sources = sorted(
        file for name in _FOLDERS for file in (root / name).iterdir() if file.suffix in (".toml", ".csv", ".json")
    )
    targets = [folder / source.relative_to(root) for source in sources]
    for parent in {parent for target in targets for parent in target.parents}:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"{parent} is a file, so it cannot hold the specs. Name a folder.")
    pending = [
        (s, t) for s, t in zip(sources, targets, strict=True) if not t.is_file() or t.read_bytes() != s.read_bytes()
    ]
    for _, target in pending:
        if target.exists() and not force:
            raise InputError(f"{target} is already there, and differs. Use --force to replace it, or another folder.")
    for source, target in pending:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    return targets
