"""Lengths that are numbers, or arithmetic on geometry parameters. They are parsed and never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError

MAX_CHARACTERS = 200

_TABLE = re.compile(r"\[[-+\d.e, ]*\]")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Length:
    """A length in mm, such as 0.5, "lx" or "2*l - 0.8". With `grid_mm`, its value is rounded to that grid."""

    source: float | str
    grid_mm: float | None = None
    parameters: frozenset[str] = field(init=False, compare=False, repr=False)
    _tree: ast.expr = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        tree = _parse(str(self.source).strip())
        names = frozenset(node.id for node in _nodes(tree) if isinstance(node, ast.Name))
        object.__setattr__(self, "_tree", tree)
        object.__setattr__(self, "parameters", names)
        if not isinstance(self.source, str) and not math.isfinite(self.source):
            raise InputError(f"the length {self.source} is not a finite number. Give it in mm.")

    def __call__(self, values: Mapping[str, Floats]) -> Floats:
        """The value for parameters of any shapes that broadcast. A division by zero gives inf or NaN."""
        if not (isinstance(self.source, str) or self.grid_mm):
            return np.asarray(self.source, dtype=float)
        with np.errstate(all="ignore"):
            value = np.asarray(_evaluate(self._tree, values), dtype=float)
            return np.rint(value / self.grid_mm) * self.grid_mm if self.grid_mm else value


def _parse(text: str) -> ast.expr:
    if (size := len(_TABLE.sub("", text))) > MAX_CHARACTERS:
        raise InputError(f"a length has {size} characters, and the limit is {MAX_CHARACTERS}. Simplify it.")
    problem = InputError(
        f"cannot read the length {text!r}. Use numbers, parameter names, + - * / and brackets, as in '2*l - 0.8'."
    )
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError):
        raise problem from None
    for node in _nodes(tree):
        is_number = isinstance(node, ast.Constant) and type(node.value) in (int, float)
        if not (
            is_number or _is_table(node) or type(node) in (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, *_OPERATORS)
        ):
            raise problem
    return tree


def _is_table(node: ast.AST) -> bool:
    """Whether it is interp(x, [x0, x1, ...], [y0, y1, ...]) with rising x0, x1, ...: straight lines through points."""
    if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") == "interp") or node.keywords:
        return False
    try:
        at, values = (np.array(ast.literal_eval(each), float) for each in node.args[1:])
    except (ValueError, TypeError):
        return False
    return at.shape == values.shape == (at.size,) != (0,) and bool((np.diff(at) > 0).all())


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but the names of functions and the contents of their tables."""
    yield node
    for child in node.args[:1] if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
        yield from _nodes(child)


def _evaluate(node: ast.expr, values: Mapping[str, Floats]) -> Any:
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)](_evaluate(node.left, values), _evaluate(node.right, values))
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)](_evaluate(node.operand, values))
    if isinstance(node, ast.Call):
        return np.interp(_evaluate(node.args[0], values), *map(ast.literal_eval, node.args[1:]))
    if isinstance(node, ast.Name):
        return values[node.id]
    return np.float64(ast.literal_eval(node))
