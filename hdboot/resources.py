"""Memory, threads and progress for batched work."""

import atexit
import os
import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from numbers import Integral
from pathlib import Path
from threading import Lock, Thread, local
from time import monotonic
from typing import Any, TypeVar

import joblib
import numpy as np
import psutil
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .messages import InputError

Result = TypeVar("Result")

CHUNK_ROWS, CHUNK_ENTRIES = 256, 2**20
NARROW = 1000  # a chunk of items no wider than this is over in a moment
LONG = 2**17  # numbers in a piece of work, from which its page faults are felt
PATIENCE = 2.0  # seconds before a progress bar appears
QUIET = ContextVar("quiet", default=False)  # set by a caller that shows progress and notes itself
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
CGROUP_FILES = {  # the limit, the use, and the prefix of statistics; in versions 2 and 1
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


@cache  # so once a process
def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc's allocator to keep smaller ones for reuse.

    Otherwise it returns each batch's arrays to the system, and page faults take a quarter of the
    time. The lesson holds for the whole process, so it waits for work that gains by it.
    """
    np.empty(30 * 2**20, np.uint8)


def _room_in_cgroups() -> Iterator[int]:
    """What is left under the limits of a container or a batch job, and of those around it."""
    for line in OWN_CGROUPS.read_text().splitlines():
        _, controller, name = line.split(":", 2)
        if controller not in CGROUP_FILES:
            continue
        limit, use, prefix = CGROUP_FILES[controller]
        own = Path(name.lstrip("/"))
        for group in (CGROUPS / controller / path for path in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group in view, or no limit on it
                room = int((group / limit).read_text()) - int((group / use).read_text())
                yield room + _cached_files(group, prefix)


def _cached_files(group: Path, prefix: str) -> int:
    """Bytes that count as used, but give way."""
    with suppress(OSError):
        statistics = (group / "memory.stat").read_text()
        return sum(map(int, re.findall(rf"(?m)^{prefix}(?:in)?active_file (\d+)", statistics)))
    return 0


def shared_memory() -> int:
    """Bytes that this process and any that it starts can still take between them."""
    rooms = [psutil.virtual_memory().available]
    with suppress(OSError):
        rooms += _room_in_cgroups()
    return max(min(rooms), 0)


def available_memory() -> int:
    """Bytes that this process can still take, under `ulimit -v` and `ulimit -d` too."""
    rooms = [shared_memory()]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for resource, size in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                rooms.append(limit - size)
    return max(min(rooms), 0)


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
        raise InputError(f"n_jobs must be a positive integer, or -1 for all cores; got {n_jobs!r}.")
    if n_jobs is None:
        return 1
    return int(n_jobs if n_jobs > 0 else max(joblib.cpu_count() + 1 + n_jobs, 1))


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _ProcessLimit:
    """Holds a process-wide BLAS to one thread, from the first call in until the last is out.

    Other builds of BLAS have a limit for each thread, which each caller sets and restores for
    itself. Acting from a passing thread leaves those alone, without our knowing which is which.
    """

    def __init__(self) -> None:
        self.lock, self.calls = Lock(), 0
        self.limiters: list[Any] = []

    def __enter__(self) -> None:
        with self.lock:
            if not self.calls and any(pool.num_threads != 1 for pool in _pools().lib_controllers):
                self._aside(lambda: self.limiters.append(_pools().limit(limits=1)))
            self.calls += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.calls -= 1
            while self.limiters and not self.calls:
                self._aside(self.limiters.pop().restore_original_limits)

    @staticmethod
    def _aside(action: Callable[[], object]) -> None:
        thread = Thread(target=action)
        thread.start()
        thread.join()


_process_limit, _this_thread = _ProcessLimit(), local()
_abandoned: list[Thread] = []  # still finishing the chunks that they held at a Ctrl-C


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that our threads own the cores and sums keep their order."""
    if getattr(_this_thread, "limited", False):
        yield
        return
    with _process_limit, _pools().limit(limits=1):
        try:
            _this_thread.limited = True
            yield
        finally:
            _this_thread.limited = False


def in_chunks(
    work: Callable[[slice], Result],
    count: int,
    width: int,
    workers: int,
    label: str,
    quick: bool = False,
) -> list[Result]:
    """Apply `work` to slices of `range(count)`, where each item holds `width` numbers.

    The slices depend on the problem alone, so the answer is the same for any `workers`. Items
    that are `quick` come in longer slices, which spreads the cost of starting each.
    """
    if count * width >= LONG:
        keep_freed_memory()
    size = max(1, min(CHUNK_ROWS * (4 if quick else 1), CHUNK_ENTRIES // max(width, 1)))
    parts = [slice(start, start + size) for start in range(0, max(count, 1), size)]
    with one_blas_thread():
        if workers == 1 and (width <= NARROW or QUIET.get()):
            return list(with_progress(map(work, parts), len(parts), label))
        # A kernel is deaf to Ctrl-C, so even a lone worker gets a thread, and this one listens.
        with _on_threads(work, parts, workers) as futures:
            return list(with_progress(map(_result, futures), len(parts), label))


@contextmanager
def _on_threads(
    work: Callable[[slice], Result], parts: list[slice], workers: int
) -> Iterator[list[Future[Result]]]:
    """Like ThreadPoolExecutor, which would wait out its running chunks after a Ctrl-C."""
    futures = [Future[Result]() for _ in parts]
    queue = deque(zip(parts, futures, strict=True))

    def serve() -> None:
        with one_blas_thread(), suppress(IndexError):  # from the empty queue
            while True:
                part, future = queue.popleft()
                try:
                    future.set_result(work(part))
                except BaseException as error:
                    queue.clear()
                    future.set_exception(error)

    threads = []
    try:
        for _ in parts[:workers]:
            thread = Thread(target=copy_context().run, args=[serve], daemon=True)
            thread.start()
            threads.append(thread)
        yield futures
    except KeyboardInterrupt:
        _abandoned.extend(threads)
        threads.clear()
        raise
    finally:
        queue.clear()
        for thread in threads:
            thread.join()


def _result(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], timeout=0.2)  # on Windows, Ctrl-C cannot break an endless wait
    return future.result()


@atexit.register
def _let_abandoned_finish() -> None:
    """An ordinary exit unloads BLAS beneath them. Death by Ctrl-C does not, and need not wait."""
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        for thread in _abandoned:
            thread.join()


def tell(message: str) -> None:
    """Write a line to stderr. Its absence, as under pythonw, is no reason to stop."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(message, file=sys.stderr, flush=True)


def shows_progress() -> bool:
    return not (QUIET.get() or sys.stderr is None or os.environ.get("TQDM_DISABLE"))


def with_progress(results: Iterable[Result], total: int, label: str) -> Iterator[Result]:
    """Pass results on, under a progress bar once they have proved slow."""
    start, rest = monotonic(), iter(results)
    for done, result in enumerate(rest, start=1):
        yield result
        if done < total and monotonic() - start > PATIENCE and shows_progress():
            yield from tqdm(rest, label, total, initial=done, leave=False, unit="batch")
