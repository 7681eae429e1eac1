"""SciPy's own catalogue of laws, each against SciPy's draws from it."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from rslab import testing

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore")]

# SciPy takes seconds to minutes over the draws or the CDF of these.
SLOW = {"studentized_range", "levy_stable", "ksone", "kstwo", "gausshyper", "norminvgauss"}
LAWS = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]


@pytest.mark.parametrize(("name", "shapes"), LAWS, ids=[name for name, _ in LAWS])
def test_scipys_draws_pass_and_spoilt_ones_fail(name, shapes):
    law, n = getattr(stats, name)(*shapes), 100 if name in SLOW else 2000
    x = law.rvs(size=n, random_state=np.random.default_rng(0))
    testing.assert_follows(x, law)
    assert not testing.examine(np.full(n, x.min()), law)
