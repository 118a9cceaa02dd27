"""Learning a sleeping sensor's clock from the times of its frames."""

import math

import numpy as np
import pytest

from tcu_ros.model._clock import Clock, fit_clock


def sendings(period_s, count, jitter_s=1.5, seed=0, drift=0.0):
    rng = np.random.default_rng(seed)
    gaps_s = period_s * (1 + drift * np.arange(count) / count) + rng.normal(0, jitter_s, count)
    return 1.8e9 + gaps_s.cumsum()


def some(times_s, share, seed=0):
    return times_s[np.random.default_rng(seed).random(len(times_s)) < share].tolist()


def test_a_clock_that_was_never_heard_predicts_nothing():
    time_s, sd_s = Clock.nominal(300).next_sending(0)
    assert math.isnan(time_s)
    assert sd_s == math.inf


def test_its_stated_doubt_is_the_true_one_though_half_of_the_frames_are_lost():
    errors = []
    for seed in range(200):
        times_s = sendings(304.1, 24, seed=seed)
        clock = Clock.nominal(300).heard_all([*some(times_s[:20], 0.5, seed), times_s[20]])
        time_s, sd_s = clock.next_sending(times_s[22] + 150)
        errors.append((time_s - times_s[23]) / sd_s)
    assert np.std(errors) == pytest.approx(1, abs=0.2)
    assert abs(np.mean(errors)) < 0.25


def test_a_reboot_moves_the_phase_and_keeps_the_period():
    times_s = sendings(607.6, 40)
    times_s[20:] -= 251
    clock = Clock.nominal(600).heard_all(times_s[:21])
    assert clock.period_s == pytest.approx(607.6, abs=1)
    assert clock.next_sending(times_s[20] + 1)[0] == pytest.approx(times_s[21], abs=5)


def test_a_frame_that_an_event_set_off_is_not_taken_for_the_phase_for_long():
    times_s = sendings(300, 20)
    clock = Clock.nominal(300).heard_all(sorted([*times_s[:12], times_s[10] + 111]))
    assert (clock.odd_gap_s, clock.last_s) == (0, times_s[11])
    assert clock.period_s == pytest.approx(300, abs=1.5)


@pytest.mark.parametrize("period_s", [180, 520])
def test_a_period_that_its_owner_changed_is_learned_anew(period_s):
    before_s = sendings(400, 20)
    after_s = before_s[-1] - 1.8e9 + sendings(period_s, 8, jitter_s=0.5)
    assert Clock.nominal(400).heard_all([*before_s, *after_s]).period_s == pytest.approx(
        period_s, rel=0.005
    )


def test_it_follows_a_period_that_drifts():
    clock = Clock.nominal(300).heard_all(some(sendings(300, 600, drift=0.02), 0.6))
    assert clock.period_s == pytest.approx(306, abs=1)


def test_a_copy_or_an_old_frame_changes_nothing():
    times_s = sendings(300, 9).tolist()
    clock = Clock.nominal(300).heard_all(times_s)
    assert clock.heard_all([times_s[-1], times_s[-1] + 0.2, times_s[3]]) == clock


@pytest.mark.parametrize("heard", [1.0, 0.75, 0.4])
def test_a_log_gives_the_period_with_no_hint(heard):
    clock = fit_clock(np.array(some(sendings(1013, 300, jitter_s=3), heard)))
    assert (clock.period_s, clock.jitter_s) == (pytest.approx(1013, abs=1), pytest.approx(3, abs=1))


def test_a_log_of_events_or_of_few_readings_gives_no_clock():
    assert fit_clock(np.random.default_rng(0).exponential(600, 300).cumsum()) is None
    assert fit_clock(sendings(600, 3)) is None
