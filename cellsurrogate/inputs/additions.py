"""An import that is added to what a store holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellsurrogate.base.errors import located
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.merging import add_samples
from cellsurrogate.formats.sweeps.importer import Imported, import_files
from cellsurrogate.specs.importing import ImportSpec


def imported(paths: Sequence[Path], options: ImportSpec, earlier: Database | Samples | None) -> Imported:
    """A few rows cannot show what was swept, so `earlier` says it, and all else that the options leave open."""
    if earlier is None:
        return import_files(paths, options)
    parameters = earlier.parameters if isinstance(earlier, Samples) else earlier.sweep.parameters
    names = [parameter.name for parameter in parameters]
    known: dict[str, Any] = {"holes": "scatter", "axis": names}
    known |= {} if options.cell else {"period_mm": earlier.period_mm, "symmetry": earlier.symmetry.names}
    found = import_files(paths, options.replace(**{k: v for k, v in known.items() if not getattr(options, k)}), names)
    with located(paths[0]):
        return replace(found, stored=add_samples(earlier, found.stored))
