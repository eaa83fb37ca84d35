import numpy as np
import pytest
from scipy import stats

from lander_core.loading import load_scenario
from lander_tools.campaign.analysis.statistics import (
    influence,
    landing_ellipse,
    spread,
    success_bound,
)
from lander_tools.campaign.history import COLUMNS, History, unpack
from lander_tools.engines.local import LocalFlight


@pytest.mark.parametrize(("succeeded", "runs"), [(0, 5), (1, 1), (47, 50), (2000, 2000)])
def test_the_bound_is_that_of_the_exact_binomial_test(succeeded, runs):
    expected = stats.binomtest(succeeded, runs, alternative="greater").proportion_ci(0.95).low
    assert success_bound(succeeded, runs) == pytest.approx(expected, abs=1e-9)


def test_a_spread_leaves_out_runs_without_the_figure():
    assert spread(np.array([np.nan, 1.0, 3.0]))["p50"] == 2.0
    assert np.isnan(spread(np.array([np.nan]))["max"])


def test_the_ellipse_recovers_a_known_gaussian():
    along, across = np.random.default_rng(1).normal(size=(2, 50_000)) * [[30.0], [10.0]]
    sine, cosine = np.sin(np.radians(60)), np.cos(np.radians(60))
    points = np.column_stack([along * sine + across * cosine, along * cosine - across * sine])
    fitted = landing_ellipse(points + np.array([100.0, -50.0]))
    reach = np.sqrt(stats.chi2.ppf(0.99, 2))
    assert fitted[:5] == pytest.approx((100, -50, 30 * reach, 10 * reach, 60), rel=0.01)
    assert fitted.share_inside == pytest.approx(0.99, abs=0.002)


def test_influence_sees_an_effect_that_has_no_correlation():
    cause, bystander = np.random.default_rng(2).normal(size=(2, 2000))
    assert abs(stats.spearmanr(cause, cause**2).statistic) < 0.1
    assert influence(cause, cause**2)[0] > 0.9
    assert influence(bystander, cause**2)[0] < 0.01


def test_influence_is_an_analysis_of_variance_of_ranks():
    generator = np.random.default_rng(3)
    choice = generator.integers(3, size=300).astype(float)
    result = np.round(0.2 * choice + generator.normal(size=300), 1)  # with ties
    groups = [stats.rankdata(result)[choice == value] for value in range(3)]
    assert influence(choice, result)[1] == pytest.approx(stats.f_oneway(*groups).pvalue)


@pytest.mark.parametrize("count", [0, 1, 2, 40])
def test_too_few_or_constant_values_have_no_influence(count):
    assert influence(np.ones(count), np.arange(float(count))) == (0.0, 1.0)
    assert influence(np.arange(float(count)), np.ones(count)) == (0.0, 1.0)


def test_a_history_is_short_and_holds_the_error_that_was_put_in():
    """The bus delay would show as 680 m if the estimate were set against the present truth."""
    overrides = ["errors.position_m=[10, -20, 30]", "vehicle.measurement_delay_cycles=2"]
    scenario = load_scenario(
        "powered-descent", [*overrides, "navigation={plugin: strapdown}", "max_duration_s=60"]
    )
    history = History(scenario)
    LocalFlight(scenario).run(watchers=[history.stage])
    samples = unpack(history.packed())
    assert 64 < len(samples) <= 128
    assert np.diff(samples[:, 0]) == pytest.approx(0.8, abs=1e-4)
    first = COLUMNS.index("position error forward, m")
    early = samples[samples[:, 0] < 5.0, first : first + 3]
    assert early == pytest.approx(np.tile([-10, 20, -30], (len(early), 1)), abs=0.3)
