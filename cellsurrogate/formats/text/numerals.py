"""Numbers as people and programs spell them: decimal commas, grouped digits, units and complex values."""

import cmath
import math
import re
from collections.abc import Collection, Iterable

from cellsurrogate.base.errors import InputError

#: A number with either decimal mark, and perhaps with grouped digits.
NUMERAL = r"[-+]?(?:\d+(?:[.,' ’]\d{3}(?!\d))*(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_UNIT = r"[A-Za-zµμ°º%Ω]{1,8}"
_NUMBER = re.compile(NUMERAL)
_QUANTITY = re.compile(rf"({NUMERAL})\s*\[?({_UNIT})?\]?")
_CARTESIAN = re.compile(rf"(?:({NUMERAL})(?=[-+]))?([-+]?)(?:[ij]\*?({NUMERAL})|({NUMERAL})\*?[ij])", re.IGNORECASE)
_POLAR = re.compile(rf"({NUMERAL})(db)?[∠<@/]({NUMERAL})(°|deg|rad)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?") for mark, other in (".,", ",.")
}
_BLANKS = frozenset({"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "<na>", "null"})
#: As C, Fortran, MATLAB, Python and Mathematica write it, real or complex.
_NAN = re.compile(
    r"\(?[-+]? ?(?:[qs]?nan[qs]?(?:\(\w*\))?|1[.,]#(?:ind|[qs]nan)0*|indeterminate)(?: ?[-+] ?(?:nan|0) ?\*?[ij])?\)?"
)
_LONGEST = 100


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS or is_nan(cell)


def is_nan(cell: str) -> bool:
    return _NAN.fullmatch(cell.lower()) is not None


def are_codes(cells: Collection[str]) -> bool:
    """Whether these are the states of some switches, such as 00, 01, 10 and 11, whose leading zeros count."""
    width = len(next(iter(cells), ""))
    is_binary = width > 1 and all(len(cell) == width and not cell.strip("01") for cell in cells)
    return is_binary and any(cell[0] == "0" for cell in cells)


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a number with its unit, or a complex number."""
    if len(cell) > _LONGEST or cell.endswith(",") or cell.startswith(","):
        return False
    if _QUANTITY.fullmatch(cell):
        return True
    packed = cell.replace(" ", "").strip("()")
    return bool(_CARTESIAN.fullmatch(packed) or _POLAR.fullmatch(packed))


def decimal_mark(cells: Iterable[str], usual: str | None) -> str:
    """The mark that a table's cells use. `usual` decides where "1,234" is all there is to go by."""
    sure, unsure, grouping = set(), {}, set()
    for cell in cells:
        if ("," not in cell and "." not in cell) or not is_value(cell):
            continue
        for digits in re.findall(r"\d[\d.,]*", cell):
            marks = re.findall("[.,]", digits)
            if len(marks) > 1:
                grouping.add(marks[0])
                sure.add("." if marks[0] == "," else ",")
            elif marks and _GROUPED[marks[0]].fullmatch(cell):
                unsure[marks[0]] = cell
            else:
                sure.update(marks)
    if "," not in sure and "," not in unsure:
        return "."
    if sure == {","} and ("." not in unsure or "." in grouping):
        return ","
    if sure == {"."} and "," in grouping:
        return "."
    if not sure and "." not in unsure and usual:
        return usual
    if not unsure:
        return "." if "," in grouping else ","  # No cell can be misread: each mark is a decimal one.
    cell = unsure.get("." if sure == {","} else ",", next(iter(unsure.values())))
    raise InputError(
        f"the mark in '{cell}' may be a decimal mark, or may group thousands. "
        "Save the file with decimal points, and without grouped digits."
    )


def number(cell: str, mark: str = ".") -> float:
    """The value of a plain number, or NaN for anything else."""
    if len(cell) > _LONGEST or not _NUMBER.fullmatch(cell):
        return -math.inf if cell.lower() in ("-inf", "-infinity") else math.nan
    group = "," if mark == "." else "."
    if _GROUPED[group].fullmatch(cell):
        cell = cell.replace(group, "")
    try:
        return float(re.sub("[' ’]", "", cell).replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return math.nan


def quantity(cell: str, mark: str = ".") -> tuple[float, str] | None:
    """The number and the unit of a text such as "5.75mm". The unit may be empty."""
    match = _QUANTITY.fullmatch(cell.strip()) if len(cell) <= _LONGEST else None
    if match is None or not math.isfinite(value := number(match[1], mark)):
        return None
    return value, match[2] or ""


def complex_number(cell: str, mark: str = ".") -> complex | None:
    """The value of "0.5", "0.5-0.3i", "(0.5+j0.3)" or "0.9∠45°"."""
    packed = cell.replace(" ", "").strip("()")
    if len(packed) > _LONGEST:
        return None
    value = complex(number(cell, mark))
    if match := _CARTESIAN.fullmatch(packed):
        imaginary = number(match[3] or match[4], mark)
        value = complex(number(match[1] or "0", mark), -imaginary if match[2] == "-" else imaginary)
    elif match := _POLAR.fullmatch(packed):
        size, angle = number(match[1], mark), number(match[3], mark)
        if abs(size) < 1e3 and math.isfinite(angle):
            in_radians = (match[4] or "").lower() == "rad"
            value = cmath.rect(10 ** (size / 20) if match[2] else size, angle if in_radians else math.radians(angle))
    return value if cmath.isfinite(value) else None
