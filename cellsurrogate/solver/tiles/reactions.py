"""The integrals of a short-range kernel between the functions of pairs of tiles: equations (7) and (8).

The outer integral is always taken at a tile's own nodes. So is the inner one from afar. From nearby it is taken on a
grid that crowds toward the nearest point, and handed to the nodes by interpolation.
"""

import math
import threading
from functools import cache
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.lanes import WIDTH, load, padded, spread, spread_at, store
from cellsurrogate.solver.tiles.basis import MAX_NODES, Nodes, gauss
from cellsurrogate.solver.tiles.locating import inverse, nearest_on_sides, place_of
from cellsurrogate.solver.tiles.maps import TERMS
from cellsurrogate.solver.tiles.product import multiply
from cellsurrogate.solver.tiles.split import ENTRIES, KNEE

#: The most points of an inner rule on either side of its centre.
_MOST = 48
# The rows of a rule's room: the map's five series, then these.
_PLACES, _WEIGHTS, _TOTALS, _TERMS = 5, 6, 7, 8
_rooms = threading.local()


class _Settings(NamedTuple):
    """A point is near a tile within `near` times the spacing of its nodes. `core` is the inner grid's finest scale."""

    range_mm: float
    thinnest_mm: float
    near: float
    density: float
    core: float


@cache
def _rules() -> Floats:
    """For each count: Gauss's nodes, his weights, and the barycentric weights."""
    rules = np.zeros((_MOST + 1, 3, _MOST))
    for count in range(1, _MOST + 1):
        nodes, weights = gauss(count)
        rules[count, :, :count] = nodes, weights, (-1.0) ** np.arange(count) * np.sqrt((1 - nodes**2) * weights)
    return rules


def reactions(
    nodes: Nodes,
    pairs: Ints,
    shifts: Complexes,
    heights: Floats,
    tables: Floats,
    range_mm: float,
    thinnest_mm: float,
    effort: float = 1.0,
) -> Complexes:
    """∫∫ J·A J′ + div J Φ div J′ for each pair: its block (test functions, source functions), flat, one after another.

    A row of `pairs` is a test tile, a source tile, and which of `tables`, made by split.as_tables, lies between them.
    The source is moved by the pair's shift, and lies its height above or below. `thinnest_mm` is the finest scale of
    the kernels, and `effort` raises the quadrature's accuracy.
    """
    points, functions = np.diff(nodes.first[:, :2], axis=0).T
    blocks = np.empty(functions[pairs[:, 0]] @ functions[pairs[:, 1]], dtype=complex)
    most, widest = int(points.max()), padded(int(functions.max()))
    size = max(4 * most**2, 6 * most * widest, 2 * widest**2, 16 * _MOST**2) + 2 * WIDTH
    if getattr(_rooms, "size", 0) < size:
        _rooms.size, _rooms.room = size, np.zeros((7, size))
        _rooms.rules = np.zeros((2, _TERMS + MAX_NODES, 2 * _MOST))
    settings = _Settings(float(range_mm), float(thinnest_mm), 0.6 * effort, math.sqrt(effort), 0.001 / effort**3)
    _reactions(nodes, pairs, shifts, heights, tables, settings, _rules(), _rooms.room, _rooms.rules, blocks)
    return blocks


@bare_kernel
def _reactions(
    nodes: Nodes,
    pairs: Ints,
    shifts: Complexes,
    heights: Floats,
    tables: Floats,
    settings: _Settings,
    rules: Floats,
    room: Floats,
    own_rules: Floats,
    blocks: Complexes,
) -> None:
    first, between, filled = nodes.first, room[6], 0
    for pair in range(len(pairs)):
        test, source, table, shift = pairs[pair, 0], pairs[pair, 1], tables[pairs[pair, 2]], shifts[pair]
        here, there = (
            nodes.points[first[test, 0] : first[test + 1, 0]],
            nodes.points[first[source, 0] : first[source + 1, 0]],
        )
        rows, columns = len(here), len(there)
        for row in range(rows):
            _squares(there, here[row] - shift, room[0, row * columns :])
        _look_up(table, settings.range_mm, room[0], room[1], rows * columns, between)
        # Each of the two orders of integration gives half, so that the matrix is symmetric.
        alone = test == source and shift.real == 0 and shift.imag == 0
        # Between levels the finer nodes take most, since the edges of the one are sharp on the other.
        ratio = (_spacing(nodes, test) / _spacing(nodes, source)) ** 6 if heights[pair] > 0 else 1.0
        for order in range(1 if alone else 2):
            share = (ratio if order else 1.0) / (1 + ratio)
            outer, inner, steps = (source, test, (4, 4 * columns)) if order else (test, source, (4 * columns, 4))
            moved = -shift if order else shift
            _correct(
                nodes, outer, inner, moved, heights[pair], table, settings, rules, room, own_rules, steps, alone, share
            )

        tests, sources = first[test + 1, 1] - first[test, 1], first[source + 1, 1] - first[source, 1]
        fields, block, width = room[0], room[1], (sources + WIDTH - 1) // WIDTH * WIDTH
        for component in range(3):
            weights = nodes.weights[first[source, 2] + component * columns * sources :]
            for part in range(2):
                kernel, out = between[component // 2 * 2 + part :], fields[(2 * component * rows + part) * width :]
                multiply(kernel, (4 * columns, 4), weights, sources, out, 2 * width, (rows, sources, columns))
        multiply(
            nodes.weights[first[test, 2] :],
            (1, tests),
            fields,
            2 * width,
            block,
            2 * width,
            (tests, 2 * width, 3 * rows),
        )
        for u in range(tests):
            for v in range(sources):
                at, mirrored = 2 * width * u + v, 2 * width * v + u if alone else 2 * width * u + v
                blocks[filled] = 0.5 * complex(block[at] + block[mirrored], block[at + width] + block[mirrored + width])
                filled += 1


@bare_kernel
def _spacing(nodes: Nodes, tile: int) -> float:
    """About the widest between a tile's nodes."""
    return 2 * max(nodes.lengths[tile, 0] / nodes.counts[tile, 0], nodes.lengths[tile, 1] / nodes.counts[tile, 1])


@bare_kernel
def _squares(points: Complexes, point: complex, out: Floats) -> None:
    for index in range(len(points)):
        x, y = points[index].real - point.real, points[index].imag - point.imag
        out[index] = x * x + y * y


@bare_kernel
def _look_up(table: Floats, range_mm: float, squares: Floats, places: Floats, count: int, values: Floats) -> None:
    """The four kernels at each squared distance. It overwrites those."""
    knee = KNEE * range_mm
    for point in range(count):
        distance = math.sqrt(squares[point] + 1e-24)
        both = 1 / (distance * (distance + knee))
        squares[point] = both * (distance + knee)
        place = distance * distance * both * (ENTRIES * (1 + KNEE))
        places[point] = place if place < ENTRIES else ENTRIES
    for point in range(count):
        entry = np.uint32(places[point])
        share, over, at = places[point] - entry, squares[point], np.uintp(4 * point)
        first = (table[entry, 0] + share * table[entry, 4]) * over
        second = (table[entry, 1] + share * table[entry, 5]) * over
        third = (table[entry, 2] + share * table[entry, 6]) * over
        fourth = (table[entry, 3] + share * table[entry, 7]) * over
        values[at], values[at + np.uintp(1)] = first, second
        values[at + np.uintp(2)], values[at + np.uintp(3)] = third, fourth


@bare_kernel
def _correct(
    nodes: Nodes,
    test: int,
    source: int,
    shift: complex,
    height: float,
    table: Floats,
    settings: _Settings,
    rules: Floats,
    room: Floats,
    own_rules: Floats,
    steps: tuple[int, int],
    alone: bool,
    share: float,
) -> None:
    """Mend the kernel, in room[6], from the test tile's nodes that lie near the source."""
    count_u, count_v, powers = nodes.counts[source, 0], nodes.counts[source, 1], nodes.powers[source]
    length_u, length_v = nodes.lengths[source, 0], nodes.lengths[source, 1]
    spacing = _spacing(nodes, source)
    reach, own = settings.near * spacing, nodes.points[nodes.first[source, 0] : nodes.first[source + 1, 0]]
    squares, first, second, between = room[0], own_rules[0], own_rules[1], room[6]
    middle, radius = own[len(own) // 2], length_u + length_v + reach
    for row in range(nodes.first[test + 1, 0] - nodes.first[test, 0] if height < reach else 0):
        point = nodes.points[nodes.first[test, 0] + row] - shift
        if (point.real - middle.real) ** 2 + (point.imag - middle.imag) ** 2 > radius * radius:
            continue
        _squares(own, point, squares)
        closest, least = 0, math.inf
        for node in range(len(own)):
            if squares[node] < least:
                closest, least = node, squares[node]
        if least > reach * reach + 0.5 * spacing * spacing:
            continue
        u, v, distance = rules[count_u, 0, closest // count_v], rules[count_v, 0, closest % count_v], 0.0
        if not alone:
            u, v, distance = inverse(powers, u, v, point) if height > 0 else (u, v, math.inf)
            on_side = nearest_on_sides(nodes.corners[source], nodes.turns[source], nodes.crowded[source], point)
            if on_side[2] < distance:
                u, v, distance = on_side
            distance = math.sqrt(distance * distance + height * height)
            if distance > reach:
                continue
        _look_up(table, settings.range_mm, squares, room[1], len(own), room[5])

        _, along_u, along_v = place_of(powers, u, v)
        speed_u, speed_v = abs(along_u), abs(along_v)
        core = max(distance, settings.core * min(speed_u, speed_v, 2 * settings.thinnest_mm), 1e-9)
        # Where the map crowds, it moves as the square of the step.
        scale_u, scale_v = (
            core / max(speed_u, math.sqrt(core * length_u)),
            core / max(speed_v, math.sqrt(core * length_v)),
        )
        size_u = _rule(powers[0], u, scale_u, count_u, settings.density, rules, first, room[3])
        size_v = _rule(powers[1], v, scale_v, count_v, settings.density, rules, second, room[4])
        _grid_squares(first, size_u, second, size_v, point, squares)
        _look_up(table, settings.range_mm, squares, room[1], size_u * size_v, room[2])
        half, whole, width = room[0], room[1], (4 * size_v + WIDTH - 1) // WIDTH * WIDTH
        multiply(room[3], (1, MAX_NODES), room[2], 4 * size_v, half, width, (count_u, 4 * size_v, size_u))
        for part in range(4):
            multiply(half[part:], (width, 4), room[4], MAX_NODES, whole, MAX_NODES, (count_u, count_v, size_v))
            for i in range(count_u):
                for j in range(count_v):
                    node = i * count_v + j
                    at, value = np.uintp(row * steps[0] + node * steps[1] + part), whole[np.uintp(i * MAX_NODES + j)]
                    between[at] = value if alone else between[at] + (value - room[5, np.uintp(4 * node + part)]) * share


@bare_kernel
def _grid_squares(first: Floats, size_u: int, second: Floats, size_v: int, point: complex, out: Floats) -> None:
    """The squared distances from a point to the map of a grid, whose series along u and v are given."""
    step = 2 * _MOST
    for a in range(size_u):
        low_x, low_y, blend = spread(first[0, a] - point.real), spread(first[1, a] - point.imag), spread(first[4, a])
        rise_x, rise_y = spread(first[2, a] - first[0, a]), spread(first[3, a] - first[1, a])
        for b in range(0, size_v, WIDTH):
            left_x, left_y, up = load(second, b), load(second, step + b), load(second, 4 * step + b)
            x = low_x + rise_x * up + left_x + blend * (load(second, 2 * step + b) - left_x)
            y = low_y + rise_y * up + left_y + blend * (load(second, 3 * step + b) - left_y)
            store(out, a * size_v + b, x * x + y * y)


@bare_kernel
def _rule(
    powers: Floats, at: float, scale: float, count: int, density: float, rules: Floats, out: Floats, shares: Floats
) -> int:
    """Points on either side of `at`, spaced as sinh: the map's series there, and each one's share in each node."""
    size = 0
    for side in range(2):
        sign = 2.0 * side - 1
        room = 1 - sign * at
        if room > 1e-9:
            stretch = math.asinh(room / scale)
            number = min(int(density * (2.5 + 0.75 * stretch + 0.5 * count * math.sqrt(room))), _MOST)
            for index in range(number):
                grown = math.exp(stretch * (1 + rules[number, 0, index]) / 2)
                out[_PLACES, size] = at + sign * scale * (grown - 1 / grown) / 2
                out[_WEIGHTS, size] = rules[number, 1, index] * stretch * scale * (grown + 1 / grown) / 4
                out[_TOTALS, size] = 0.0
                size += 1
    step = 2 * _MOST
    for index in range(0, size, WIDTH):
        places = load(out, _PLACES * step + index)
        a = b = c = d = e = spread(0.0)
        for term in range(5 * (TERMS - 1), -1, -5):
            a, b = a * places + spread_at(powers, term), b * places + spread_at(powers, term + 1)
            c, d = c * places + spread_at(powers, term + 2), d * places + spread_at(powers, term + 3)
            e = e * places + spread_at(powers, term + 4)
        for series, values in enumerate((a, b, c, d, e)):
            store(out, series * step + index, values)
    for node in range(count):
        place, weight = rules[count, 0, node], rules[count, 2, node]
        for index in range(size):
            share = weight / (out[_PLACES, index] - place) if out[_PLACES, index] != place else 1e100
            out[_TERMS + node, index] = share
            out[_TOTALS, index] += share
    for index in range(size):
        out[_TOTALS, index] = out[_WEIGHTS, index] / out[_TOTALS, index]
    for node in range(count):
        over = 1 / rules[count, 1, node]
        for index in range(size):
            shares[np.uintp(index * MAX_NODES + node)] = out[_TERMS + node, index] * out[_TOTALS, index] * over
    return size
