"""Intervals and tests. Resampling is seeded, so the same store always gives the same report."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from benchopt_massca.arrays import Floats, Ints

RESAMPLES = 2000
NO_INTERVAL = (np.nan, np.nan)


def resampled_means(values: Floats, rng: np.random.Generator | None = None) -> Floats:
    """The mean along the first axis, for each bootstrap resample of it."""
    rng = rng or np.random.default_rng(0)
    size, chunk = len(values), max(1, 2_000_000 // values.size)
    counts = [min(chunk, RESAMPLES - done) for done in range(0, RESAMPLES, chunk)]
    return np.concatenate([values[rng.integers(size, size=(count, size))].mean(axis=1) for count in counts])


def middle_95(estimates: Floats, size: int) -> tuple[float, float]:
    """Percentiles widened as Student's t is, since the plain ones are too narrow for a small sample `size`."""
    from scipy.special import ndtr, stdtrit

    tail = ndtr(np.sqrt(size / (size - 1)) * stdtrit(size - 1, 0.025))
    low, high = np.quantile(estimates, [tail, 1 - tail])
    return float(low), float(high)


def mean_interval(values: ArrayLike) -> tuple[float, float]:
    """The 95% bootstrap interval of the mean. One value gives none."""
    sample = np.asarray(values, dtype=float)
    return middle_95(resampled_means(sample), len(sample)) if len(sample) > 1 else NO_INTERVAL


def mean_intervals(table: Floats) -> Floats:
    """The same for each column, as a row of lows and a row of highs."""
    if len(table) < 2:
        return np.full((2, table.shape[1]), np.nan)
    return np.array([middle_95(means, len(table)) for means in resampled_means(table).T]).T


def group_means(values: Floats, groups: Ints) -> tuple[Floats, Ints, Ints]:
    """Each group's mean, the place of its first member, and each value's group as a place among the means."""
    _, first, member_of = np.unique(groups, return_index=True, return_inverse=True)
    return np.bincount(member_of, values) / np.bincount(member_of), first, member_of


def instance_mean(values: ArrayLike, instances: ArrayLike, draws: ArrayLike) -> tuple[float, float, float]:
    """The mean over instances, each first averaged over its runs, and its 95% interval from resampling whole draws."""
    means, first, _ = group_means(np.asarray(values, dtype=float), np.asarray(instances))
    draw_means, _, member_of = group_means(means, np.asarray(draws)[first])
    if len(draw_means) == len(means):
        return float(means.mean()), *mean_interval(means)
    sizes = np.bincount(member_of)
    return float(means.mean()), *ratio_interval(draw_means * sizes, sizes)


def spread_within(values: ArrayLike, instances: ArrayLike) -> float:
    """The pooled standard deviation of runs on one instance. NaN if none has two."""
    sample = np.asarray(values, dtype=float)
    means, _, member_of = group_means(sample, np.asarray(instances))
    freedom = len(sample) - len(means)
    return float(np.sqrt(((sample - means[member_of]) ** 2).sum() / freedom)) if freedom else np.nan


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> tuple[float, float]:
    """The same for a ratio of means, resampling the pairs together."""
    pairs = np.column_stack([numerators, denominators]).astype(float)
    if len(pairs) < 2:
        return NO_INTERVAL
    means = resampled_means(pairs)
    return middle_95(means[:, 0] / means[:, 1], len(pairs))


def signed_rank_p(differences: Floats) -> float:
    """Wilcoxon's two-sided p-value, leaving out zeros. Exact, ties included, for up to 50 differences."""
    nonzero = differences[differences != 0]
    if len(nonzero) > 50:
        from scipy.stats import wilcoxon  # which takes most of a second

        return float(wilcoxon(nonzero, method="asymptotic").pvalue)
    # SciPy's exact method assumes no ties, and its permutation method takes seconds per pair.
    sizes = np.sort(np.abs(nonzero))
    doubled = np.searchsorted(sizes, np.abs(nonzero)) + np.searchsorted(sizes, np.abs(nonzero), side="right") + 1
    chance = np.zeros(doubled.sum() + 1)
    chance[0] = 1
    for rank in doubled:
        chance = (chance + np.roll(chance, rank)) / 2
    smaller_side = min(doubled[nonzero > 0].sum(), doubled[nonzero < 0].sum())
    return float(min(1, 2 * chance[: smaller_side + 1].sum()))


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction for multiple comparisons. NaN is no test, and stays NaN."""
    given = np.asarray(p_values, dtype=float)
    order = np.argsort(given)[: np.count_nonzero(~np.isnan(given))]
    adjusted = given.copy()
    adjusted[order] = np.minimum(np.maximum.accumulate(given[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
