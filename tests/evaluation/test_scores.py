import math

import pytest

from streamdoa import InputError, capped_rmse_deg


@pytest.mark.parametrize(
    ("found", "true", "errors"),
    [
        ([[101, 80], [80, 98]], [80, 100], [1, 0, 0, 2]),
        ([80, 150], [80, 100], [0, 10]),
        ([92, 165, 166], [87, 92, 165], [10, 0, 0]),
        ([179], [-178], [3]),
        ([[80, math.nan]], [80, 100], [0, 10]),
        ([], [80], [10]),
        ([30, 81, 120], [80], [1]),
        ([[11], [22]], [[10], [20]], [1, 2]),
    ],
)
def test_estimates_are_paired_with_sources_and_errors_are_capped(found, true, errors):
    best = math.sqrt(sum(error**2 for error in errors) / len(errors))
    assert capped_rmse_deg(found, true) == pytest.approx(best)


def test_the_error_is_the_angle_between_directions():
    error = capped_rmse_deg([0], [180], elevation_deg=80, true_elevation_deg=85, cap_deg=90)
    assert error == pytest.approx(15)


@pytest.mark.parametrize(
    ("found", "true"),
    [([[1], [2, 3]], [1]), ([[1], [2], [3]], [[1], [2]]), ([1], []), ([1], [math.nan]), ("a", [1])],
)
def test_tables_that_do_not_fit_are_refused(found, true):
    with pytest.raises(InputError, match="runs"):
        capped_rmse_deg(found, true)
