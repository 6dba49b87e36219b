"""Memory, threads and progress for batched work."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from pathlib import Path
from time import monotonic
from typing import TypeVar, cast

import joblib
import numpy as np
import psutil
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Result = TypeVar("Result")

CHUNK_ROWS, CHUNK_ENTRIES = 256, 2**20
PATIENCE = 2.0  # seconds before a progress bar appears
QUIET = ContextVar("quiet", default=False)  # set by a caller that shows its own progress
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

# Freeing one large block teaches glibc's allocator to keep smaller ones for reuse. Otherwise it
# returns each batch's arrays to the system, and page faults take a quarter of the time.
np.empty(30 * 2**20, np.uint8)


def available_memory() -> int:
    available = psutil.virtual_memory().available
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            available = min(available, int(Path(path).read_text()))
    return available


def require_memory(numbers: float, work: str, remedy: str) -> None:
    """Refuse work that holds more double-precision numbers than there is room for."""
    size = 8 * numbers
    if size > 2**26 and size > (available := available_memory()):
        raise MemoryError(
            f"{work} needs about {size / 2**30:,.1f} GiB of memory, and "
            f"{available / 2**30:,.1f} GiB is available. {remedy}"
        )


def worker_count(n_jobs: int | None) -> int:
    """Read `n_jobs` as joblib does: None is one, -1 is every core."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a positive integer, or -1 for all cores; got {n_jobs!r}.")
    if n_jobs is None:
        return 1
    return int(n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1))


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread, so that our threads own the cores and sums keep their order."""
    return cast(AbstractContextManager[object], _pools().limit(limits=1, user_api="blas"))


def in_chunks(
    work: Callable[[slice], Result], count: int, width: int, workers: int, label: str
) -> list[Result]:
    """Apply `work` to slices of `range(count)`, where each item holds `width` numbers.

    The slices depend on the problem alone, so the answer is the same for any `workers`.
    """
    size = max(1, min(CHUNK_ROWS, CHUNK_ENTRIES // max(width, 1)))
    parts = [slice(start, start + size) for start in range(0, max(count, 1), size)]
    with one_blas_thread():
        if workers == 1:
            return list(with_progress(map(work, parts), len(parts), label))
        pool = ThreadPoolExecutor(workers)
        try:
            return list(with_progress(pool.map(work, parts), len(parts), label))
        finally:
            pool.shutdown(cancel_futures=True)


def with_progress(results: Iterable[Result], total: int, label: str) -> Iterator[Result]:
    """Pass results on, under a progress bar once they have proved slow."""
    start, rest = monotonic(), iter(results)
    for done, result in enumerate(rest, start=1):
        yield result
        if done < total and monotonic() - start > PATIENCE and not QUIET.get():
            yield from tqdm(rest, label, total, initial=done, leave=False, unit="batch")
