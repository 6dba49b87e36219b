"""How often `locate` errs on real markers: `python benchmarks/mice.py FOLDER [OUT.csv]`.

FOLDER holds the mice of R's BGLR, as `genotypes.py` describes. Each analysis takes 500 mice and a
run of 800 markers at random, and plants effects as the stored cell of the same name does.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hdboot
from hdboot.study.linked_cases import many_small, planted
from hdboot.study.locating import score

REPS = 500


def window(genotypes, rng):
    start = rng.integers(len(genotypes) - 800)
    return rng.permutation(genotypes[start : start + 800].T)[:500].astype(float)


def measure(case, draw):
    false, sizes = [], []
    for rep in range(REPS):
        X, y, beta = draw(np.random.default_rng([0, rep]))
        groups = hdboot.locate(X, y).groups
        false.append(score(groups, X, beta)["false"])
        sizes += map(len, groups)
    rate, error = np.mean(false), np.std(false) / REPS**0.5
    return case, REPS, f"{rate:.3f} ± {error:.3f}", int(np.median(sizes))


if __name__ == "__main__":
    columns = partial(window, np.load(Path(sys.argv[1], "mice.npz"))["genotypes"])
    rows = [
        measure("markers", partial(planted, columns, 4, 0.35)),
        measure("many-small", partial(many_small, columns=columns)),
    ]
    found = pd.DataFrame(rows, columns=["Effects", "Analyses", "Any false group", "Median size"])
    print(found.to_string(index=False))
    if sys.argv[2:]:
        found.to_csv(sys.argv[2], index=False)
