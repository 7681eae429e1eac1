"""What makes a p-value one: right draws make it small no more often than it says."""

import numpy as np
from scipy import stats


def assert_valid(p_values):
    for level in (0.2, 0.05, 0.01):
        assert_rare(np.array(p_values) <= level, level)


def assert_rare(happened, level):
    count = int(np.sum(happened))
    assert stats.binomtest(count, len(happened), level, alternative="greater").pvalue > 1e-6
