"""The sensors' levels."""

import numpy as np
import pytest

from streamdoa import Array
from streamdoa._frontend.sensors import SensorWatch


@pytest.mark.parametrize(("kind", "value"), [(np.complex64, 1e30), (np.complex128, 1e300)])
def test_snapshots_whose_squares_overflow_have_finite_levels(kind, value):
    watch = SensorWatch(Array.linear(4, 0.5), 5, audio=False)
    watch.see(np.full((40, 4, 5), value * (1 + 1j), kind))
    assert watch.levels_db == pytest.approx([300 - 10 * np.log10(40)] * 4)
