"""An approximate inverse of the moment matrix."""

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.solver.whole_array.matrix import MomentMatrix
from cellsurrogate.solver.whole_array.projection import Footprint


def _factored(footprint: Footprint) -> tuple[Floats, Floats]:
    """Its weights as (cells, currents, rank) @ (rank, points), to about three digits."""
    weights = footprint.weights
    sample = weights[:: max(1, len(weights) // 128)].reshape(-1, weights.shape[2]).astype(float)
    values, vectors = np.linalg.eigh(sample.T @ sample)
    shapes = vectors[:, values > 1e-6 * values[-1]].astype(np.float32)
    return (weights.reshape(-1, len(shapes)) @ shapes).reshape(*weights.shape[:2], -1), shapes.T


def own_blocks(matrix: MomentMatrix) -> Complexes:
    """Each cell's reactions with itself: (places, channels, channels). Unused channels get a one."""
    blocks = matrix.near.blocks((0, 0))
    for family in matrix.placement.families:
        prints = [matrix.projection.footprints[part] for part in family]
        factors = [_factored(own) for own in prints]
        for index, (one, (left, rows)) in enumerate(zip(prints, factors, strict=True)):
            for other, (right, columns) in zip(prints[index:], factors[index:], strict=True):
                x, y = (np.subtract.outer(a, b) for a, b in zip(one.steps, other.steps, strict=True))
                levels = one.part.piece.level, other.part.piece.level
                dyadic = matrix.convolution.between(*levels, x[:, None, :, None], y[:, None])
                between = rows @ dyadic.transpose(0, 2, 3, 1, 4, 5).reshape(rows.shape[1], -1) @ columns.T
                half = (left.reshape(-1, len(between)) @ between).reshape(*left.shape[:2], -1)
                far = half @ right.swapaxes(1, 2).astype(np.complex64)
                blocks[one.places, one.part.channels, other.part.channels] += far
                if other is not one:
                    blocks[one.places, other.part.channels, one.part.channels] += far.swapaxes(1, 2)
    diagonal = np.einsum("pcc->pc", blocks)
    diagonal[diagonal == 0] = 1
    return blocks


class CellInverse:
    """Solves each cell as if it were alone on the board."""

    def __init__(self, matrix: MomentMatrix) -> None:
        self._inverse = np.linalg.inv(own_blocks(matrix))

    def __call__(self, reactions: Complexes) -> Complexes:
        return np.ascontiguousarray((self._inverse @ np.ascontiguousarray(reactions.T)[..., None])[..., 0].T)
