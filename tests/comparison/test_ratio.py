import numpy as np
import pytest

from launcher.comparison.ratio import Ratio, paired_ratio


def samples(random, count):
    """Networks differ much more than the two sides do. The true ratio of the means is 1.5."""
    network = random.gamma(8, 10, count)
    return np.column_stack([1.5 * network * random.normal(1, 0.1, count), network * random.normal(1, 0.1, count)])


@pytest.mark.parametrize("count", [5, 20])
def test_95_of_100_intervals_hold_the_true_ratio(count):
    random = np.random.default_rng(1)
    found = [paired_ratio(samples(random, count).tolist()) for _ in range(4000)]
    assert np.mean([abs(one.ratio - 1.5) <= one.ci95 for one in found]) == pytest.approx(0.95, abs=0.015)


def test_the_interval_is_that_of_a_bootstrap_over_pairs():
    random = np.random.default_rng(2)
    pairs = samples(random, 200)
    means = pairs[random.integers(200, size=(5000, 200))].mean(axis=1)
    low, high = np.quantile(means[:, 0] / means[:, 1], [0.025, 0.975])
    assert paired_ratio(pairs.tolist()).ci95 == pytest.approx((high - low) / 2, rel=0.05)


def test_too_little_to_go_by():
    assert paired_ratio([]) == Ratio(0)
    assert paired_ratio([(3, 2)]) == Ratio(1, 3, 2, 1.5, None)
    assert paired_ratio([(3, 0), (5, 0)]) == Ratio(2, 4, 0, None, None)
