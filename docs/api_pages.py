"""A hook of MkDocs: it fills the API reference with every offered name, so that none can be left out."""

import cellsurrogate as cs
from cellsurrogate.specs.table import Spec

BELOW_THE_TOP = [
    "cells.cell.Cell",
    "solver.periodic.solver.Solver",
    "search.minimize.minimize",
    "search.plan.Search",
    "search.trials.run_trials",
]


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri != "reference/api.md":
        return markdown
    sections = {"Functions": [], "Classes": [], "Spec tables": [entry(Spec, [])]}
    for value in (getattr(cs, name) for name in cs.__all__):
        if not isinstance(value, type):
            sections["Functions"].append(entry(value, []))
        elif issubclass(value, Spec):
            sections["Spec tables"].append(entry(value, [*value.model_fields], every_key=True))
        else:
            sections["Classes"].append(entry(value, ["to_xarray", "plot"]))
    sections["Below the top level"] = [f"::: cellsurrogate.{name}\n" for name in BELOW_THE_TOP]
    return "\n".join([markdown, *(f"## {title}\n\n" + "\n".join(entries) for title, entries in sections.items())])


def entry(value, inherited, every_key=False):
    options = f"inherited_members: {inherited or False}\n      show_if_no_docstring: {every_key}"
    return f"::: {value.__module__}.{value.__name__}\n    options:\n      {options}\n"
