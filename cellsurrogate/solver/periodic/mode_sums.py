"""Sums over the modes of one axis, for every pair of profiles. Equations are docs/theory/solver.md's."""

import numpy as np
from scipy.special import j0, j1

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.lanes import WIDTH, aligned_zeros, fold, load, padded, spread, store
from cellsurrogate.solver.periodic.basis import AxisBasis
from cellsurrogate.solver.periodic.floquet import Modes

# Transforms along the current are charges over k. At k = 0 this wavenumber, in rad/mm, gives the limit to 8 digits.
_LEAST_WAVENUMBER = 1e-9


def pair_sums(
    basis: AxisBasis, modes: Modes, specular: Floats, angle: Ints, edges: Floats, width: int
) -> tuple[Floats, Complexes]:
    """W of (9), and each profile's transform at the specular mode, for outlines along one axis.

    `specular` is (angles,); `angle` is (outlines,) and indexes it; `edges` is (outlines, edges). The results are
    (outlines, pairs, real and imaginary, `width`), with near modes, nodes and zeros on the last axis, and
    (outlines, profiles).
    """
    k = modes.wavenumbers(specular)
    k[np.abs(k) < _LEAST_WAVENUMBER] = _LEAST_WAVENUMBER
    near, far = modes.near_count, k.shape[1] - modes.near_count
    shares = aligned_zeros(len(k), -(-(modes.node_count + 1) // 4) * 4, padded(far))
    shares[:, : modes.node_count + 1, :far] = modes.shares(k[:, near:])

    low, high = edges[:, basis.intervals[:, 0]], edges[:, basis.intervals[:, 1]]
    k, centres = k[angle], np.ascontiguousarray((high + low) / 2)
    argument = np.ascontiguousarray((high - low)[:, :, None] / 2 * k[:, None])
    charges = np.zeros((len(edges), len(basis.charges), 2, near + padded(far)))
    bessel = np.empty((basis.charges[:, 1].max() + 2, k.shape[1]))
    turn = np.empty((2, k.shape[1]))
    _charges(argument, j0(argument), j1(argument), k, centres, basis.charges, bessel, turn, charges)

    transforms = (charges[:, :, 0, :near] + 1j * charges[:, :, 1, :near])[:, basis.profiles[:, 0]]
    transforms = np.ascontiguousarray(transforms / np.where(basis.profiles[:, 1:], k[:, None, :near], 1))
    sums = aligned_zeros(len(edges), len(basis.pairs), 2, width)
    far_sums = np.empty((len(basis.charge_pairs), shares.shape[1], 2))
    for outline in range(len(edges)):
        _far_sums(charges[outline], near, shares[angle[outline]], basis.charge_pairs, far_sums)
        _gather(transforms[outline], far_sums, modes.node_count + 1, basis.profiles, basis.pairs, sums[outline])
    return sums, np.ascontiguousarray(transforms[:, :, modes.near])


@bare_kernel
def _charges(
    argument: Floats,
    zeroth: Floats,
    first: Floats,
    k: Floats,
    centres: Floats,
    table: Ints,
    bessel: Floats,
    turn: Floats,
    out: Floats,
) -> None:
    """Add Jp(k a) exp(jkc) of (5), or a hat's difference of two, to `out`."""
    for outline in range(argument.shape[0]):
        for interval in range(argument.shape[1]):
            top = 1
            for charge in range(len(table)):
                if table[charge, 0] == interval and table[charge, 1] > top:
                    top = table[charge, 1]
            for mode in range(argument.shape[2]):
                x = argument[outline, interval, mode]
                bessel[0, mode], bessel[1, mode] = zeroth[outline, interval, mode], first[outline, interval, mode]
                # The recurrence is stable upward only to order |x|. Beyond, ratios come from a continued fraction.
                stable = top if abs(x) >= top else int(abs(x))
                for order in range(1, stable):
                    bessel[order + 1, mode] = 2 * order / x * bessel[order, mode] - bessel[order - 1, mode]
                if stable < top:
                    ratio = 0.0
                    for order in range(top + 8 + stable, stable, -1):
                        ratio = x / (2 * order - x * ratio)
                        if order <= top:
                            bessel[order, mode] = ratio
                    for order in range(stable + 1, top + 1):
                        bessel[order, mode] *= bessel[order - 1, mode]
                phase = k[outline, mode] * centres[outline, interval]
                turn[0, mode], turn[1, mode] = np.cos(phase), np.sin(phase)
            for charge in range(len(table)):
                if table[charge, 0] == interval or table[charge, 2] == interval:
                    sign, order = 1.0 if table[charge, 0] == interval else -1.0, table[charge, 1]
                    for part in range(2):
                        for mode in range(argument.shape[2]):
                            out[outline, charge, part, mode] += sign * bessel[order, mode] * turn[part, mode]


@bare_kernel
def _far_sums(charges: Floats, near: int, shares: Floats, pairs: Ints, out: Floats) -> None:
    """out[pair, node] = Σ conj(one charge) × the other × shares[node] over the far modes, four nodes at a time."""
    length, far = charges.shape[2], shares.shape[1]
    for node in range(0, len(shares), 4):
        for pair in range(len(pairs)):
            one, other = 2 * length * pairs[pair, 0] + near, 2 * length * pairs[pair, 1] + near
            r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = spread(0.0)
            for mode in range(0, far, WIDTH):
                ar, ai = load(charges, one + mode), load(charges, one + length + mode)
                br, bi = load(charges, other + mode), load(charges, other + length + mode)
                real, imag = ar * br + ai * bi, ar * bi - ai * br
                at = node * far + mode
                s0, s1 = load(shares, at), load(shares, at + far)
                s2, s3 = load(shares, at + 2 * far), load(shares, at + 3 * far)
                r0, r1, r2, r3 = r0 + real * s0, r1 + real * s1, r2 + real * s2, r3 + real * s3
                i0, i1, i2, i3 = i0 + imag * s0, i1 + imag * s1, i2 + imag * s2, i3 + imag * s3
            totals = fold(fold(fold(r0, i0), fold(r1, i1)), fold(fold(r2, i2), fold(r3, i3)))
            store(out, 2 * (pair * len(shares) + node), totals)


@bare_kernel
def _gather(transforms: Complexes, far_sums: Floats, nodes: int, profiles: Ints, pairs: Ints, out: Floats) -> None:
    """Lay each pair's near products and far sums side by side."""
    near = transforms.shape[1]
    for pair in range(len(pairs)):
        test, source, charge_pair = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        for mode in range(near):
            product = transforms[test, mode].conjugate() * transforms[source, mode]
            out[pair, 0, mode], out[pair, 1, mode] = product.real, product.imag
        sign = 1.0 if profiles[test, 0] <= profiles[source, 0] else -1.0
        for node in range(nodes):
            out[pair, 0, near + node] = far_sums[charge_pair, node, 0]
            out[pair, 1, near + node] = sign * far_sums[charge_pair, node, 1]


@bare_kernel
def apply_green(green: Floats, angle: Ints, pairs: Ints, sums: Floats, out: Floats) -> None:
    """The inner sum of (10): out[outline, pair, :, a] = Σb green[angle, component, b, :, a] sums[…, b]."""
    _, components, rows, _, width = green.shape
    for outline in range(len(sums)):
        for pair in range(len(pairs)):
            start = (angle[outline] * components + pairs[pair, 3]) * rows * 2 * width
            for a in range(0, width, WIDTH):
                rr = ri = ir = ii = spread(0.0)
                for b in range(rows):
                    real, imag = load(green, start + 2 * b * width + a), load(green, start + (2 * b + 1) * width + a)
                    sum_real, sum_imag = spread(sums[outline, pair, 0, b]), spread(sums[outline, pair, 1, b])
                    rr, ri = rr + real * sum_real, ri + real * sum_imag
                    ir, ii = ir + imag * sum_real, ii + imag * sum_imag
                at = (outline * len(pairs) + pair) * 2 * width + a
                store(out, at, rr - ii)
                store(out, at + width, ri + ir)
