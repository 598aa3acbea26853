"""Snapshots as MATLAB's users happen to save them."""

import numpy as np
import pytest
from scipy import io, sparse

from streamdoa import Array, InputError
from tests.recordings import replay

LINE = Array.linear(4, 0.5)
SNAPSHOTS = np.arange(120).reshape(4, 30) * (1 + 2j)
CELL = np.empty((1, 1), object)
CELL[0, 0] = SNAPSHOTS


@pytest.mark.parametrize(
    ("name", "variables", "settings"),
    [
        ("a.mat", {"Y": CELL}, {}),
        ("a.mat", {"Y": sparse.csc_matrix(SNAPSHOTS)}, {}),
        ("a.mat", {"Y": SNAPSHOTS, "Z": 0 * SNAPSHOTS}, {"variable": "y"}),
        ("a.npy", {"Y": SNAPSHOTS}, {}),
    ],
)
def test_the_snapshots_are_found(tmp_path, name, variables, settings):
    io.savemat(tmp_path / name, variables, appendmat=False)
    (block,) = replay(tmp_path / name, LINE, wavelength=1, **settings)
    np.testing.assert_array_equal(block.snapshots[0], SNAPSHOTS)


def test_a_file_saved_as_text_is_told_how_to_save(tmp_path):
    np.savetxt(tmp_path / "a.mat", SNAPSHOTS.real)
    with pytest.raises(InputError, match="save -v7"):
        replay(tmp_path / "a.mat", LINE, wavelength=1)
