"""A calibration with Gaussian tails spends its shares of alpha, and is held to beta."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.task import Task
from sigraim.signal.calibrated.bands import band_results
from sigraim.signal.calibrated.design import Design
from sigraim.signal.calibrated.noise import BandNoise, Calibration, Group, Scatter, SignalNoise

ALPHA, BETA, M_ALPHA = 0.01, 1e-3, 60
GAUSSIAN = (1.0,)
LEVEL = np.array([45.0])
# Its noise is the same at all levels from 20 to 50 dB-Hz.
SIGNAL = SignalNoise("other", 0.5, GAUSSIAN, GAUSSIAN, 45, 20, 50, Scatter(0.8, GAUSSIAN))
BANDS = tuple(
    BandNoise(Group(name), 8, Scatter(0.6, GAUSSIAN), Scatter(1.5, GAUSSIAN), 45, 44, 46)
    for name in ("L1", "L2", "L5")
)


def design_of(step_db=-7.0, std_ratio=1.0, **changes):
    calibration = Calibration(6, 18, 600, 0.0, 10**6, (SIGNAL,), bands=BANDS, version=2)
    fault = Gaussian(45 + step_db, std_ratio)
    task = Task(Change(Gaussian(45, 1), fault, fault), 6, M_ALPHA, ALPHA)
    return Design(replace(calibration, **changes), task, BETA)


def false_alarms(score, tails):
    return stats.binom.sf(0, M_ALPHA, tails * stats.norm.sf(score))


@pytest.mark.parametrize(("two_sided", "tails"), [(False, 1), (True, 2)])
@pytest.mark.parametrize(("version", "step_share"), [(1, 1), (2, 0.5)])
def test_the_step_test_and_the_fade_test_spend_their_shares(two_sided, tails, version, step_share):
    design = design_of(two_sided=two_sided, version=version)
    (lowest_db,) = design.limits(SIGNAL, LEVEL).lowest
    assert false_alarms(lowest_db / 0.5, tails) == pytest.approx(step_share * ALPHA)
    assert false_alarms(design.natural_fade(SIGNAL) / 0.8, tails) == pytest.approx(ALPHA / 4)
    assert sorted(design.signs) == [-1, 1][:tails]


@pytest.mark.parametrize("fill", [1, 0.25])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_series_is_available_from_the_step_that_is_missed_with_beta(sign, fill):
    (lowest_db,) = design_of().limits(SIGNAL, LEVEL, fill).lowest
    std_db = 0.5 / math.sqrt(fill)
    assert false_alarms(lowest_db / std_db, 1) == pytest.approx(ALPHA / 2)
    needed_db = stats.norm.isf(BETA, lowest_db, std_db)
    for extra_db, available in ((-0.01, False), (0.01, True)):
        limits = design_of(sign * (needed_db + extra_db)).limits(SIGNAL, LEVEL, fill)
        assert limits.available.tolist() == [available]


def test_at_the_tolerated_noise_the_step_is_missed_with_beta():
    limits = design_of().limits(SIGNAL, LEVEL)
    assert stats.norm.cdf(limits.threshold, 7, limits.tolerated_std) == pytest.approx([BETA])


def test_a_strong_level_does_not_lower_the_threshold_of_a_weak_one():
    design, noise = design_of(0, 1 / 30, slope=0.3), replace(SIGNAL, std=2.0)
    alone, together = (design.limits(noise, np.array(each)) for each in ([35.0], [35.0, 50.0]))
    assert together.lowest[0] == alone.lowest[0]


def test_the_bands_share_a_quarter_of_alpha_with_a_margin_of_a_fifth():
    band, *_ = band_results(design_of())
    # Three bands have two tests each, with two tails.
    assert false_alarms(band.threshold_db / 1.2 / 0.6, 12) == pytest.approx(ALPHA / 4)
    assert false_alarms(band.fade_threshold_db / 1.2 / 1.5, 12) == pytest.approx(ALPHA / 4)


@pytest.mark.parametrize(
    "signals",
    [(SIGNAL,), (replace(SIGNAL, lowest_dbhz=45),), (replace(SIGNAL, name="G 1C"),)],
    ids=["within the levels seen", "below them", "no model of all signals"],
)
def test_a_band_is_available_from_the_drop_that_is_missed_with_beta(signals):
    bands = (replace(BANDS[0], step=Scatter(0.35, GAUSSIAN)),)

    def result(drop_db):
        return band_results(design_of(-drop_db, signals=signals, bands=bands))[0]

    def std_db(drop_db):
        """Where nothing better is known, the variance grows as the power falls."""
        return 0.35 if signals == (SIGNAL,) else 0.35 * math.sqrt(10 ** (drop_db / 10))

    def miss(drop_db):
        return stats.norm.cdf(result(drop_db).threshold_db, drop_db, std_db(drop_db))

    smallest_db = result(7).smallest_change_db
    assert miss(smallest_db) <= BETA < miss(smallest_db - 0.1)
    assert result(smallest_db).available
    assert stats.norm.sf(result(7).shortfall_db, scale=std_db(7)) == pytest.approx(BETA)
    assert not result(smallest_db - 0.1).available


@pytest.mark.parametrize(("samples", "beyond"), [(72_000, 0), (71_999, 1), (17_999, 2)])
def test_a_budget_needs_data_for_three_events(samples, beyond):
    """That is 300 periods of 60 samples for alpha, and 3,000 windows and baselines for beta."""
    assert len(design_of(samples=samples).warnings()) == beyond


def test_a_variance_keeps_its_fitted_tail_where_that_is_the_heavier():
    noise = replace(SIGNAL, std=3.0, alarm_tail=(3.0,))
    (lowest_db,) = design_of(0, 30).limits(noise, LEVEL).lowest
    assert false_alarms(lowest_db / 9, 1) == pytest.approx(ALPHA / 2)


def test_the_threshold_on_the_llr_scale_is_that_of_a_drop_at_the_threshold():
    result = design_of().signal_result(SIGNAL)
    with_fault, without = stats.norm.logpdf(result.threshold, [7, 0], 0.5)
    assert result.figures.threshold == pytest.approx(with_fault - without)
