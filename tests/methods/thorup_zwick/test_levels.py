import numpy as np
import pytest

from streamoracle.methods.thorup_zwick.levels import draw_levels
from tests.support import generated, survey_of


@pytest.fixture(scope="module")
def survey():
    return survey_of(generated("power-law", 27_000, 80_000))


def test_mixed_levels_hold_the_best_connected_and_as_many_by_chance(survey):
    levels, other = (draw_levels(survey, 3, seed, "mixed") for seed in (0, 1))
    assert np.bincount(levels).tolist() == [27_000 - 900, 900 - 30, 30]
    assert (levels[np.argsort(survey.degrees)[-10:]] == 2).all()
    assert 0.4 < np.mean(other[levels >= 1] >= 1) < 0.6


def test_uniform_levels_ignore_degree(survey):
    levels = draw_levels(survey, 3, 0, "uniform")
    assert 800 < np.count_nonzero(levels >= 1) < 1000
    assert np.count_nonzero(levels[np.argsort(survey.degrees)[-100:]]) < 12
