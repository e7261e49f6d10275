"""Sorting a block's columns and settings into coordinates and traces."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Ints
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.formats.sweeps.columns.headers import Meaning, meaning_of, parameter_name
from cellsurrogate.formats.sweeps.columns.waves import HANDS, PARTNER, Wave, mode_named
from cellsurrogate.formats.sweeps.files.block import Block, Reference, Series, Setting, is_circuit_value, settings_in
from cellsurrogate.formats.sweeps.findings import Findings, listed, option
from cellsurrogate.formats.text.numerals import is_blank, quantity
from cellsurrogate.formats.text.unit_names import split_unit, unit_named
from cellsurrogate.specs.importing import ImportSpec

_EXAMPLE = '--columns "L [mm], frequency [GHz], magnitude [dB], phase [deg]"'

# CST numbers the curves of a sweep, as in "S1,1 (7) [Magnitude]".
_RUN_NUMBER = re.compile(r" \(\d+\)(?= ?[\[/])")

# As in "Phase @ 11 GHz".
_BARE_FREQUENCY = re.compile(
    r"(?:^|(?<=[^=\s])(?:\s*@\s*|\s+(?:at\s+)?|_))(\d+(?:[.,]\d+)? ?[kMGT]Hz)\b", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Field:
    """A column with its meaning, or a setting, which is a column of one cell. See `Setting` for `is_guess`."""

    meaning: Meaning
    series: Series
    is_setting: bool = False
    is_guess: bool = False

    @property
    def key(self) -> str:
        """What two fields share if they give the same variable."""
        return self.meaning.name if self.meaning.role in ("parameter", "order") else self.meaning.role


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows `index` of a block, with the traces that share their coordinates."""

    block: Block
    index: Ints
    coordinates: tuple[Field, ...]
    traces: tuple[Field, ...]

    def place(self, row: int) -> str:
        return self.block.place(int(self.index[row]))


def place_of(groups: Sequence[Rows], row: int) -> str:
    """The file and line of a row, counted through all groups."""
    rows, within = group_of(groups, row)
    return rows.place(within)


def group_of(groups: Sequence[Rows], row: int) -> tuple[Rows, int]:
    ends = np.cumsum([len(rows.index) for rows in groups])
    group = int(np.searchsorted(ends, row, side="right"))
    return groups[group], row - int(ends[group])


def sort_into_rows(blocks: Sequence[Block], options: ImportSpec, findings: Findings) -> list[Rows]:
    groups: list[Rows] = []
    for block in blocks:
        with located(block.path):
            for columns in _side_by_side(_headed(block, options)):
                groups += _rows(block, columns, options, findings)
    if not groups:
        raise InputError(f"{blocks[0].path}: no row has a value. Check that the sweep was solved before its export.")
    return groups


def check_names(blocks: Sequence[Block], options: ImportSpec) -> None:
    """An option that names nothing in the files is a slip, and must not pass as if it had been applied."""
    headers = {*options.columns, *(column.header for block in blocks for column in block.columns)}
    headers |= {setting.name for block in blocks for setting in block.settings} | set(options.rename.values())
    headers |= {setting.name for header in headers for setting in settings_in(header)[0]}
    known = {name for header in headers for name in _names(header)}
    roles = {meaning_of(header).role for header in headers} & {"frequency", "theta", "phi"}
    for flag, names, more in (
        ("--rename", options.rename, set()),
        ("--ignore", options.ignore, set()),
        ("--discrete", options.discrete, set()),
        ("--unit", options.unit, {*roles, "phase", "magnitude"}),
    ):
        for name in names:
            if name.lower() not in known | more:
                choices = sorted(known | more, key=len)[:20]
                raise InputError(f"{flag} names '{name}', which is not in the files. {suggestion(name, choices)}")


def is_named(header: str, names: Sequence[str]) -> bool:
    return any(name.lower() in _names(header) for name in names)


def _names(header: str) -> set[str]:
    """The names by which an option may refer to a column."""
    stem = split_unit(header)[0]
    return {header.lower(), stem.lower(), parameter_name(stem).lower()} - {""}


def renamed(header: str, options: ImportSpec) -> str:
    if is_named(header, options.ignore):
        return "ignore"
    for old, new in options.rename.items():
        if is_named(header, [old]):
            unit = split_unit(header)[1]
            return f"{new} [{unit}]" if unit_named(unit) and not split_unit(new)[1] else new
    return header


def _headed(block: Block, options: ImportSpec) -> Sequence[Series]:
    columns = block.columns
    if options.columns:
        if len(options.columns) != len(columns):
            raise InputError(
                f"--columns names {len(options.columns)} columns, but the table has {len(columns)}. "
                "Name each of them, with 'ignore' for those to leave out."
            )
        return [replace(column, header=header) for column, header in zip(columns, options.columns, strict=True)]
    if not any(column.header for column in columns):
        raise InputError(f"no header fits its {len(columns)} columns. Say what each holds, as in {_EXAMPLE}.")
    return columns


def _side_by_side(columns: Sequence[Series]) -> list[Sequence[Series]]:
    """Plots are often exported as pairs of columns, each trace beside its own abscissa."""
    first = columns[0].header
    if meaning_of(first).role in ("value", "other") or not first:
        return [columns]
    starts = [index for index, column in enumerate(columns) if column.header == first]
    return [columns[start:stop] for start, stop in zip(starts, [*starts[1:], len(columns)], strict=True)]


def _rows(block: Block, columns: Sequence[Series], options: ImportSpec, findings: Findings) -> Iterator[Rows]:
    coordinates: dict[str, Field] = {}
    variations: dict[tuple[Setting, ...], list[Field]] = {}
    is_current_run = np.zeros(len(columns[0].numbers), bool)
    for field, settings in _fields(block, columns, options, findings):
        if field.meaning.role == "other":
            is_current_run |= _is_current_run(field.series)
        elif field.meaning.role == "impedance":
            block = replace(block, reference=_reference(field) or block.reference)
        elif field.meaning.role == "value":
            variations.setdefault(settings, []).append(field)
        elif (first := coordinates.setdefault(field.key, field)) is not field and not _is_same(first, field):
            raise InputError(
                f"the columns '{first.series.header}' and '{field.series.header}' both give {field.key}. "
                + (
                    f"Leave one out, as with {option('ignore', field.series.header)}, or say what it is with --rename."
                    if first.series.header != field.series.header
                    else "Give each column a name of its own, with --columns."
                )
            )
    has_coordinate = np.any([_filled(field.series) for field in coordinates.values()] or True, axis=0)
    is_placed = np.all([_filled(field.series) for field in coordinates.values()] or True, axis=0)
    for settings, traces in variations.items():
        has_value = np.any([_filled(trace.series) for trace in traces], axis=0)
        # A row with coordinates and no value stays, so that it is named as a hole.
        is_kept = has_value | (has_coordinate & is_placed)
        if len(unplaced := np.flatnonzero(is_kept & is_current_run & ~is_placed)):
            findings.assume(
                f"{block.place(unplaced[0])} is CST's current run, which lacks parameters. It was left out."
            )
            is_kept[unplaced] = False
        if len(partial := np.flatnonzero(has_coordinate & ~is_placed & ~has_value)):
            findings.warn(f"{block.place(partial[0])} is incomplete and has no value, and was skipped.")
        fields = (*coordinates.values(), *_fixed(settings, block.settings, coordinates, options))
        for field in (field for field in fields if field.meaning.role in ("frequency", "order")):
            is_wanted = _is_zero(field.series) == (field.meaning.role == "order")
            if (is_kept & ~is_wanted).any():
                which = "at 0 Hz" if field.meaning.role == "frequency" else "of other orders than the specular one"
                findings.assume(f"The rows {which} were left out.")
                is_kept &= is_wanted
        if len(index := np.flatnonzero(is_kept)):
            placing = tuple(field for field in fields if field.meaning.role != "order")
            yield from _by_polarization(Rows(block, index, placing, tuple(traces)), options, findings)


def _is_zero(series: Series) -> Bools:
    if series.texts is None:
        return series.numbers == 0
    return np.array(
        [re.fullmatch(r"[-+(\[]?0[0.,; ]*(e[-+]?0+)?[)\]]?\s*(\w?hz)?", t, re.I) is not None for t in series.texts]
    )


def _is_current_run(series: Series) -> Bools:
    """CST's navigator lists the last run once more, as run 0."""
    if not re.search(r"run|\bid\b", series.header, re.IGNORECASE):
        return np.zeros(1, bool)
    return (series.numbers == 0) | np.array(["current" in text.lower() for text in series.texts or [""]])


def _reference(field: Field) -> Reference | None:
    """From a column of the port's impedance."""
    ohm = field.series.numbers.real
    is_chosen = field.meaning.part in ("real", "magnitude", None) and is_circuit_value(ohm[0]) and not np.ptp(ohm)
    return Reference(float(ohm[0]), "renormalised") if is_chosen else None


def _fields(
    block: Block, columns: Sequence[Series], options: ImportSpec, findings: Findings
) -> list[tuple[Field, tuple[Setting, ...]]]:
    fields = []
    for number, column in enumerate(columns, start=1):
        column = replace(column, header=_RUN_NUMBER.sub("", column.header))
        settings, header = settings_in(_BARE_FREQUENCY.sub(r" frequency=\1 ", renamed(column.header, options)))
        meaning = meaning_of(header)
        if not column.header and (np.diff(np.sort(column.numbers)) == 1).all():
            meaning = Meaning("other")  # Row numbers.
        elif not column.header:
            raise InputError(f"column {number} has no header. Say what each column holds, as in {_EXAMPLE}.")
        elif settings and meaning.role not in ("value", "impedance"):
            # A header that is only "L = 3 mm" stands above results.
            meaning = meaning_of(f"reflection {header}")
        elif meaning.role == "parameter" and not meaning.unit and _is_complex(column):
            meaning = meaning_of(f"reflection {header}")
        elif meaning.role == "parameter" and meaning.unit.lower() == "db":
            meaning = meaning_of(f"magnitude {header}")
        if not (meaning.role == "value" or _filled(column).any()):
            meaning = Meaning("other")
        header = header.strip(" -") if settings else column.header or f"column {number}"
        fields.append((Field(meaning, replace(column, header=header)), settings))
    results = {field.meaning for field, _ in fields if field.meaning.role == "value"}
    fields = [(_without_doubt(field, results, block), settings) for field, settings in fields]
    for field in (field for field, _ in fields if field.meaning.role in ("other", "impedance")):
        findings.readings[field.series.header] = "left out" if field.meaning.role == "other" else "the port's impedance"
    if not any(field.meaning.role == "value" for field, _ in fields):
        raise InputError(
            f"none of its columns ({listed(repr(column.header) for column in columns)}) is named as a reflection. "
            f"Say what each holds, as in {_EXAMPLE}, or name one, as with "
            f"{option('rename', columns[-1].header + '=phase [deg]')}."
        )
    titles = " ".join(note for note in block.notes if "=" not in note).lower()
    is_unlabelled = all(field.meaning.outgoing == Wave() for field, _ in fields)
    if is_unlabelled and "transmission" in titles and "refl" not in titles and not options.columns:
        raise InputError("its title says that it holds transmission. Export the reflection, or name the --columns.")
    return fields


def _without_doubt(field: Field, results: Collection[Meaning], block: Block) -> Field:
    """What a header means beside the other results of its table."""
    meaning = field.meaning
    if meaning.is_foreign and any(
        other.incident.mode and not other.is_foreign and other.part in (None, "phase", "imaginary") for other in results
    ):
        return replace(field, meaning=Meaning("other"))  # The reflection is named, and this is something else.
    if (meaning.outgoing.mode, meaning.incident.mode) == ("rhcp", "lhcp") and re.search(
        r"(?i)(?<![a-z])rl", meaning.name
    ):
        is_return_loss = not any(other.incident.mode in HANDS and other.part != "magnitude" for other in results)
        meaning = replace(meaning, outgoing=Wave(), incident=Wave()) if is_return_loss else meaning
    # "angle" alone is a phase beside a magnitude that has no other. Elsewhere it could be anything.
    if meaning.role == "angle" and {other.part for other in results} == {"magnitude"}:
        meaning = replace(meaning, role="value")
    if meaning.role == "value" and block.waves and meaning.outgoing == meaning.incident == Wave():
        may_be_through = {block.waves[0], block.waves[1]} == {Wave("", "1"), Wave("", "2")}
        meaning = replace(meaning, outgoing=block.waves[0], incident=block.waves[1], may_be_through=may_be_through)
    if meaning.role != "angle":
        return replace(field, meaning=meaning)
    name = field.meaning.name
    raise InputError(
        f"the column '{field.series.header}' may be a phase, an angle of incidence or a parameter of the cell. "
        f"Say which: --rename {name}=phase, --rename {name}=theta or --rename {name}=rotation."
    )


def _fixed(
    own: Sequence[Setting], block_settings: Sequence[Setting], columns: dict[str, Field], options: ImportSpec
) -> list[Field]:
    """The settings as fields. A column wins over a setting, and what a file holds wins over a guess from its name."""
    fields: dict[str, Field] = {}
    frequencies = set()
    for setting in (*own, *block_settings):
        name = renamed(setting.name, options)
        meaning = meaning_of(name)
        value = quantity(setting.text.replace(",", "."))
        if value and (unit := unit_named(value[1])) and not meaning.unit:
            meaning = replace(meaning_of(f"{name} [{value[1]}]"), unit="") if unit.base != "deg" else meaning
        if meaning.role == "order" and meaning.name.lower() == "order" and setting not in own:
            meaning = Meaning("parameter", meaning.name)  # In a comment, it may be the order of anything.
        if meaning.role in ("value", "angle") or (meaning.role in ("frequency", "theta", "phi") and not value):
            meaning = Meaning("parameter", parameter_name(split_unit(name)[0]), split_unit(name)[1])
        if meaning.role == "polarization" and mode_named(setting.text.lower()) not in PARTNER:
            meaning = Meaning("parameter", meaning.name)
        text = setting.text.replace(",", ".") if value else setting.text
        field = Field(meaning, Series(setting.name, np.array([np.nan]), (text,)), True, setting.is_guess)
        if meaning.role in ("other", "impedance") or field.key in columns:
            continue
        if meaning.role == "frequency" and not setting.is_guess and setting.name.lower() not in ("freq", "frequency"):
            frequencies.add(text)
        first = fields.setdefault(field.key, field)
        if first.series.header == setting.name and not setting.is_guess and _disagree(first.series, field.series):
            raise InputError(
                f"it gives {setting.name} as both {(first.series.texts or ('',))[0]} and {text}, in its name, "
                "comments or headers. Correct one of them."
            )
    if len(frequencies) > 1 and fields["frequency"].series.header.lower() not in ("freq", "frequency"):
        del fields["frequency"]  # Such as fmin and fmax, of which neither is the frequency of the rows.
    return list(fields.values())


def _disagree(first: Series, second: Series) -> bool:
    one, other = (quantity((series.texts or ("",))[0]) for series in (first, second))
    if one is None or other is None or not (one[1] == other[1] or "" in (one[1], other[1])):
        return False
    # A file's name is often rounded, and a number without a unit may be in metres.
    return not any(np.isclose(one[0] * scale, other[0], rtol=0.01) for scale in (1, 1e3, 1e-3))


def _by_polarization(rows: Rows, options: ImportSpec, findings: Findings) -> Iterator[Rows]:
    """A polarisation in a column, a setting or a name labels the traces that have no label of their own."""
    field = next((field for field in rows.coordinates if field.key == "polarization"), None)
    coordinates = tuple(other for other in rows.coordinates if other is not field)
    incident = {trace.meaning.incident.mode or "1" for trace in rows.traces}
    if field is None or (field.is_guess and (len(incident) > 1 or len(options.modes) == 1)):
        yield replace(rows, coordinates=coordinates)
        return
    series = field.series
    cells = np.char.lower(series.texts or [f"{value:g}" for value in series.numbers])
    modes = np.repeat(cells, len(rows.index)) if field.is_setting else cells[rows.index]
    findings.readings[series.header] = "polarisation, from the names of the files" if field.is_guess else "polarisation"
    for word in map(str, np.unique(modes)):
        mode = mode_named(word)
        if mode not in (*PARTNER, "1", "2"):
            raise InputError(
                f"'{word}' in '{series.header}' is not TE, TM, x, y, RHCP or LHCP. If it is a state of the cell, "
                f"add {option('rename', split_unit(series.header)[0] + '=state')}."
            )
        traces = []
        for trace in rows.traces:
            meaning = trace.meaning
            lit, reflected = meaning.incident.mode or "1", meaning.outgoing.mode or "1"
            if {lit, reflected} <= {"1", "2"} and (len(incident) == 1 or lit == reflected == "1"):
                other = mode if lit == reflected else PARTNER.get(mode, "1" if mode == "2" else "2")
                outgoing, incoming = replace(meaning.outgoing, mode=other), replace(meaning.incident, mode=mode)
                meaning = replace(meaning, outgoing=outgoing, incident=incoming)
            traces.append(replace(trace, meaning=meaning))
        yield Rows(rows.block, rows.index[modes == word], coordinates, tuple(traces))


def _filled(series: Series) -> Bools:
    if series.texts is None:
        return ~np.isnan(series.numbers)
    return ~np.fromiter(map(is_blank, series.texts), bool, len(series.texts))


def _is_complex(series: Series) -> bool:
    texts = series.texts or ()
    return np.iscomplexobj(series.numbers) or any(re.search(r"\d\s*[-+].*\d[ij]\)?$|∠", text) for text in texts[:20])


def _is_same(first: Field, second: Field) -> bool:
    """Two columns that give one variable agree, as when COMSOL lists freq in GHz and in Hz."""
    one, other = (
        field.series.numbers * (unit.scale if (unit := unit_named(field.meaning.unit)) else 1.0)
        for field in (first, second)
    )
    return first.series.texts == second.series.texts and np.allclose(one, other, rtol=1e-5, atol=0, equal_nan=True)
