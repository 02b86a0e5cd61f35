import numpy as np

from sbp.qap.exact.symmetry import symmetries


def test_a_cube_has_48_symmetries_unless_its_corners_are_priced():
    cube = np.array([[(i ^ j).bit_count() for j in range(8)] for i in range(8)])
    assert len(np.unique(symmetries(cube, np.zeros((8, 1))), axis=0)) == 48
    assert len(np.unique(symmetries(cube, np.eye(8)[:, :1]), axis=0)) == 6
