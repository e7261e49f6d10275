import io

import numpy as np
import pytest
from boards import PATCH, board_of, cell_of, shape
from matplotlib.image import imread

from cellsurrogate.report.design.artwork import board_picture


def copper_pixels(board):
    pixels = imread(io.BytesIO(board_picture(board).png))
    whole = pixels[:, : pixels.shape[1] // 2]
    return np.sum((whole[..., 0] > 0.5) & (whole[..., 2] < 0.5))


def test_the_picture_leaves_holes_open():
    ring, patch = (copper_pixels(board_of(cell, [8])) for cell in (cell_of([shape("ring", "a", 1)]), PATCH))
    assert ring / patch == pytest.approx(28 / 64, abs=0.03)
