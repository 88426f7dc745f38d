import itertools

import numpy as np
import pytest
from scipy import stats

from benchopt_massca.scoring.statistics import holm, mean_interval, ratio_interval, signed_rank_p


def test_the_signed_rank_test_on_darwins_maize():
    """Darwin's differences in height: T = 24, and the textbook two-sided p is 0.0413."""
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75])
    assert signed_rank_p(differences) == pytest.approx(0.04126, abs=1e-5)


def test_five_wins_of_five_have_p_of_one_in_sixteen_and_ties_count_for_nothing():
    assert signed_rank_p(np.array([1, 2, 3, 4, 5, 0, 0])) == 2 / 32
    assert signed_rank_p(np.zeros(4)) == 1


def test_tied_ranks_agree_with_trying_every_sign():
    differences = np.array([1, 1, -1, 2, 2, 3, -3, 4, 4])
    ranks = stats.rankdata(np.abs(differences))
    sums = np.array(list(itertools.product([-1, 1], repeat=9))) @ ranks
    assert signed_rank_p(differences) == (np.abs(sums) >= abs(ranks @ np.sign(differences))).mean()


def test_a_large_sample_is_close_to_the_exact_distribution():
    differences = np.random.default_rng(0).normal(0.15, 1, 80)
    assert signed_rank_p(differences) == pytest.approx(stats.wilcoxon(differences, method="exact").pvalue, rel=0.1)


def test_holm_worked_example():
    adjusted = holm([0.01, 0.04, np.nan, 0.03, 0.005])
    np.testing.assert_allclose(adjusted, [0.03, 0.06, np.nan, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_the_bootstrap_agrees_with_theory():
    sample = np.random.default_rng(0).normal(10, 2, 400)
    assert mean_interval(sample) == pytest.approx(stats.norm.interval(0.95, sample.mean(), stats.sem(sample)), abs=0.02)


def test_the_interval_covers_the_mean_about_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(400, 10))
    assert 0.92 <= np.mean([low < 0 < high for low, high in map(mean_interval, samples)]) <= 0.98


def test_a_ratio_is_resampled_in_pairs():
    assert ratio_interval([2, 20, 200], [1, 10, 100]) == pytest.approx((2, 2))


def test_one_value_gives_no_interval():
    assert np.isnan([*mean_interval([1]), *ratio_interval([1], [1])]).all()
