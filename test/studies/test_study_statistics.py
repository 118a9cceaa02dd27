"""Intervals, verdicts and paired comparisons."""

import math

import pytest
from scipy import stats

from tcu_ros.studies.claims import Claim, at_most, within
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results


def test_the_interval_is_students():
    values = [2.4, 2.9, 2.5, 3.1, 2.6]
    estimate = Estimate.of([*values, None])
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert estimate.seeds == 5
    assert estimate.mean - estimate.half_width == pytest.approx(low)
    assert estimate.mean + estimate.half_width == pytest.approx(high)


def test_one_seed_has_no_interval_and_none_has_no_value():
    assert str(Estimate.of([2.5])) == "2.500"
    assert str(Estimate.of([])) == "n/a"


@pytest.mark.parametrize(
    ("metric", "ours", "paper", "verdict"),
    [
        ("mse", Estimate(2.49, 0.01, 24), "2.82 ± 0.22", "better"),
        ("mse", Estimate(2.75, 0.01, 24), "2.82 ± 0.22", "agrees"),  # Within the paper's interval.
        ("mse", Estimate(2.75, 0.01, 24), "2.82", "better"),
        ("mse", Estimate(2.824, 0.0, 24), "2.82", "agrees"),  # Within its rounding.
        ("success_rate", Estimate(0.5, 0.01, 24), "0.983", "worse"),
        ("a price", Estimate(0.5, 0.01, 24), "0.8754", "lower"),
        ("outages", Estimate(0, seeds=24), "38", "better"),
        ("outages", Estimate(0, seeds=2), "38", "other seed count"),
        ("mse", Estimate(math.nan), "2.82", "no result"),
    ],
)
def test_verdicts(metric, ours, paper, verdict):
    assert Claim("case", metric, ours, paper).verdict() == verdict


def test_a_target_is_met_or_missed_by_the_unrounded_mean():
    def outcome(mean, target):
        return Claim("case", "mse", Estimate(mean), target=target).outcome()

    assert [outcome(mean, at_most(2.5)) for mean in (2.5, 2.5004)] == ["met", "MISSED"]
    assert [outcome(mean, within(0.1, 10)) for mean in (8.9, 10.9)] == ["MISSED", "met"]


def test_pairing_finds_a_difference_that_the_seeds_spread_hides():
    def flown(planner, seed, mse):
        summary = {"seed": seed, "mse": mse, "mean_aoi": 3.0, "success_rate": 1.0}
        return {"planner": planner}, {"summary": summary, "slots": {}, "details": {}}

    first = [flown("a", seed, 2.0 + seed) for seed in range(5)]
    second = [flown("b", seed, 2.1 + 1.001 * seed) for seed in (4, 2, 1, 0)]  # Seed 3 failed.
    results = Results.of(first + second)
    rows = results.paired("planner", "a").set_index("metric")
    assert results.where(planner="a").estimate("mse").half_width > 1
    assert rows.difference["mse"] == pytest.approx(0.10175)
    assert rows.seeds["mse"] == 4
    assert list(rows.verdict) == ["worse", "no difference", "no difference"]
