import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hdboot.study.summaries import distances, means, summarise_corrt


def test_distances_agree_with_scipy(rng):
    u = rng.beta(1, 2, 300)
    cvm, ks = distances(u)
    assert 300 * cvm**2 == pytest.approx(stats.cramervonmises(u, "uniform").statistic)
    assert ks == pytest.approx(stats.kstest(u, "uniform").statistic)


def test_a_p_value_of_five_per_cent_rejects():
    records = pd.DataFrame({"rep": range(4), "method": "A", "p_value": [0.01, 0.05, 0.06, 0.9]})
    row = means(records, ["method"]).iloc[0]
    assert (row.reject, row.reject_se, row.reps) == (0.5, 0.25, 4)


def test_distances_are_averaged_over_blocks_of_400(rng):
    u = rng.random(900)
    records = pd.DataFrame(
        {"rep": range(900), "variance": "v", "method": "m", "h": 0, "p_value": u}
    )
    expected = np.mean([stats.kstest(part, "uniform").statistic for part in (u[:400], u[400:800])])
    assert summarise_corrt(records).ks[0] == pytest.approx(expected)
