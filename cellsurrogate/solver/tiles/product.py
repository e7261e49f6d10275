"""Products of small matrices inside kernels, for which a call to BLAS would cost more than the work."""

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.lanes import WIDTH, load, spread, spread_at, store


@bare_kernel
def multiply(
    left: Floats,
    steps: tuple[int, int],
    right: Floats,
    right_step: int,
    out: Floats,
    out_step: int,
    sizes: tuple[int, int, int],
) -> None:
    """out[i, j] = Σ left[i, k] right[k, j], on flat arrays with the given steps between rows, and columns of `left`.

    `sizes` are those of i, j and k. Whole vectors of j are read and written, so both arrays need room after each row.
    """
    rows, columns, depth = sizes
    for row in range(0, rows, 4):
        b, c, d = min(row + 1, rows - 1), min(row + 2, rows - 1), min(row + 3, rows - 1)
        for column in range(0, columns, 2 * WIDTH):
            a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = spread(0.0)
            both = column + WIDTH < columns
            for k in range(depth):
                at, factor = k * steps[1], load(right, k * right_step + column)
                for_a, for_b = spread_at(left, row * steps[0] + at), spread_at(left, b * steps[0] + at)
                for_c, for_d = spread_at(left, c * steps[0] + at), spread_at(left, d * steps[0] + at)
                a0, b0, c0, d0 = a0 + for_a * factor, b0 + for_b * factor, c0 + for_c * factor, d0 + for_d * factor
                if both:
                    factor = load(right, k * right_step + column + WIDTH)
                    a1, b1, c1, d1 = a1 + for_a * factor, b1 + for_b * factor, c1 + for_c * factor, d1 + for_d * factor
            for place, low, high in ((row, a0, a1), (b, b0, b1), (c, c0, c1), (d, d0, d1)):
                store(out, place * out_step + column, low)
                if both:
                    store(out, place * out_step + column + WIDTH, high)
