import numpy as np
import pytest

from lander_nav.aiding.bearings import consistent
from lander_tools.api import fly


@pytest.mark.parametrize("seed", range(5))
def test_false_matches_are_found_though_the_estimate_is_too_poor_to_show_them(seed):
    """Each residual is within the estimate's own three sigma, so only the others can tell."""
    random = np.random.default_rng(seed)
    jacobian, error = random.normal(size=(24, 4)), random.normal(0, 100, 4)
    residuals = jacobian @ error + random.uniform(-1, 1, 24)
    residuals[[4, 15]] += 40
    kept = consistent(1e4 * np.eye(4), residuals, jacobian, np.ones(24), 3.5)[0]
    assert np.flatnonzero(~kept).tolist() == [2, 7]


def test_bearings_that_agree_only_with_each_other_are_all_refused():
    jacobian = np.random.default_rng(0).normal(size=(24, 4))
    residuals = jacobian @ np.full(4, 600.0)
    assert not consistent(1e4 * np.eye(4), residuals, jacobian, np.ones(24), 3.5)[0].any()


def test_a_lone_false_match_in_the_first_frame_does_not_discredit_the_camera():
    """With this seed the first frame holds one landmark, a degree from where it should be."""
    result = fly("pinpoint-landing", 25, ["vehicle=small-lander"])
    assert result.outcome == "landed"
    assert not [event for event in result.events if event.source == "navigation"]
