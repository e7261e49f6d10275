"""Kernels that find a point's place on a tile."""

import math

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.solver.tiles.maps import TERMS


@bare_kernel
def _series(powers: Floats, at: float) -> tuple[complex, complex, float, complex, complex, float]:
    """The two sides and the blend, and their slopes."""
    low = high = low_slope = high_slope = 0j
    blend = blend_slope = 0.0
    for term in range(TERMS - 1, -1, -1):
        low_slope, high_slope, blend_slope = low_slope * at + low, high_slope * at + high, blend_slope * at + blend
        low = low * at + complex(powers[term, 0], powers[term, 1])
        high = high * at + complex(powers[term, 2], powers[term, 3])
        blend = blend * at + powers[term, 4]
    return low, high, blend, low_slope, high_slope, blend_slope


@bare_kernel
def place_of(powers: Floats, u: float, v: float) -> tuple[complex, complex, complex]:
    """The point, and its slopes along u and v."""
    bottom, top, across, bottom_slope, top_slope, across_slope = _series(powers[0], u)
    left, right, up, left_slope, right_slope, up_slope = _series(powers[1], v)
    return (
        bottom + up * (top - bottom) + left + across * (right - left),
        bottom_slope + up * (top_slope - bottom_slope) + across_slope * (right - left),
        up_slope * (top - bottom) + left_slope + across * (right_slope - left_slope),
    )


@bare_kernel
def inverse(powers: Floats, u: float, v: float, point: complex) -> tuple[float, float, float]:
    """Newton's method for the u and v of a point, and how far it misses."""
    for _ in range(6):
        place, along_u, along_v = place_of(powers, u, v)
        area = (along_u.conjugate() * along_v).imag + 1e-30
        u = min(max(u + ((point - place).conjugate() * along_v).imag / area, (u - 9) / 10), (u + 9) / 10)
        v = min(max(v + (along_u.conjugate() * (point - place)).imag / area, (v - 9) / 10), (v + 9) / 10)
    return u, v, abs(place_of(powers, u, v)[0] - point)


@bare_kernel
def nearest_on_sides(corners: Complexes, turns: Floats, crowded: Ints, point: complex) -> tuple[float, float, float]:
    """The u and v of the nearest point of a tile's sides, and its distance."""
    best, best_side, best_share = math.inf, 0, 0.0
    for side in range(4):
        start, chord, turn = corners[side], corners[(side + 1) % 4] - corners[side], turns[side]
        square = chord.real**2 + chord.imag**2
        if square < 1e-20:
            continue
        if abs(turn) < 1e-6:
            share = min(max(((point - start) * chord.conjugate()).real / square, 0.0), 1.0)
            miss = start + share * chord - point
        else:
            centre = start + 0.5 * chord + chord * complex(0.0, 0.5 / math.tan(turn / 2))
            seen = (point - centre) * (start + 0.5 * chord - centre).conjugate()
            share = min(max(0.5 + math.atan2(seen.imag, seen.real) / turn, 0.0), 1.0)
            miss = centre + (start - centre) * complex(math.cos(turn * share), math.sin(turn * share)) - point
        if miss.real**2 + miss.imag**2 < best:
            best, best_side, best_share = miss.real**2 + miss.imag**2, side, share
    along, kind = 2 * best_share - 1, crowded[best_side]
    if kind == 1:
        along = 4 / math.pi * math.acos(1 - best_share) - 1
    elif kind == 2:
        along = 4 / math.pi * math.asin(best_share) - 1
    elif kind == 3:
        along = 2 / math.pi * math.asin(along)
    sign = 1.0 if best_side < 2 else -1.0
    u, v = (sign * along, -sign) if best_side % 2 == 0 else (sign, sign * along)
    return u, v, math.sqrt(best)
