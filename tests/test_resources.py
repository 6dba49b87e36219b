import os
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import sparse

import hdboot
from hdboot import resources


def peak_gib(code):
    """Run code in a new process; VmHWM, unlike ru_maxrss, is not inherited from this one."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    script = f"import hdboot, numpy as np, pandas as pd\n{code}\n{report}"
    return int(subprocess.check_output([sys.executable, "-c", script])) / 2**20


linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@linux
def test_forty_thousand_columns_fit_in_two_gib():
    code = """
X = np.random.default_rng(0).standard_normal((200, 40_001))
X, y = X[:, 1:], X[:, 0] + 2 * X[:, 1]
fit = hdboot.debiased_lasso(X, y, targets=range(100), n_jobs=2)
assert fit.bootstrap().conf_int().lower[0] > 1
assert fit.bootstrap("XYZ", 99).p_values()[0] == 0.01
assert hdboot.corrt(X, y, 0, scheme="RB", n_resamples=19).p_value == 0.05
"""
    assert peak_gib(code) < 2


@linux
@pytest.mark.skipif("HDBOOT_RIBOFLAVIN" not in os.environ, reason="see tests/data/README.md")
def test_riboflavin_fits_in_one_gib():
    code = f"""
data = pd.read_csv({os.environ["HDBOOT_RIBOFLAVIN"]!r})
table = hdboot.debiased_lasso(data.drop(columns="y"), data.y, n_jobs=2).bootstrap().conf_int()
assert table.shape == (4088, 2) and np.isfinite(table).all(axis=None)
"""
    assert peak_gib(code) < 1


def test_work_that_cannot_fit_is_refused(data):
    with pytest.raises(MemoryError, match=r"GiB.*Lower n_resamples"):
        hdboot.debiased_lasso(*data).bootstrap(n_resamples=10**11)
    with pytest.raises(MemoryError, match=r"GiB.*Lower n_resamples"):
        hdboot.corrt(*data, 0, scheme="RB", n_resamples=10**11)
    with pytest.raises(MemoryError, match="dense 1,000,000 x 1,000,000"):
        hdboot.debiased_lasso(sparse.coo_array((10**6, 10**6)), np.arange(10**6))


@pytest.mark.parametrize("patience", [0.0, 1e9])
def test_only_slow_work_shows_progress(monkeypatch, patience):
    bars = []
    monkeypatch.setattr(resources, "PATIENCE", patience)
    monkeypatch.setattr(resources, "tqdm", lambda rest, label, *_, **__: bars.append(label) or rest)
    starts = resources.in_chunks(lambda part: time.sleep(0.02) or part.start, 600, 1, 2, "Work")
    assert starts == [0, 256, 512]
    assert bars == ([] if patience else ["Work"])
