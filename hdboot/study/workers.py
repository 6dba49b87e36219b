"""Run blocks here, on this machine's cores, or on a Dask cluster. Workers write no files."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky import BrokenProcessPool

from .experiment import Block, Experiment, compute
from .store import StudyError, to_csv

Task = tuple[Experiment, Block]
Outcome = tuple[Block, str, float]  # the block, its records as CSV, and its processor seconds
DEATHS = 3  # in a row, with no block finished between them
CONNECT_SECONDS = 10


def perform(task: Task) -> Outcome:
    start = time.thread_time()
    return task[1], to_csv(compute(*task)), time.thread_time() - start


def on_cores(tasks: Sequence[Task], jobs: int) -> Iterator[Outcome]:
    """Yield outcomes as they come, and start new workers if one dies."""
    pending, deaths = {repr(task[1]): task for task in tasks}, 0
    while pending:
        try:
            with parallel_config(
                "loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),)
            ):
                pool = Parallel(min(jobs, len(pending)), return_as="generator_unordered",
                                batch_size=1)  # fmt: skip
                for outcome in pool(map(delayed(perform), list(pending.values()))):
                    del pending[repr(outcome[0])]
                    deaths = 0
                    yield outcome
        except BrokenProcessPool as error:
            if (deaths := deaths + 1) == DEATHS:
                raise StudyError(
                    "The workers keep dying, perhaps for lack of memory. Finished blocks are "
                    "kept; run the command again with fewer --jobs."
                ) from error


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_dask(tasks: Sequence[Task], address: str) -> Iterator[Outcome]:
    """The scheduler itself hands a dead worker's blocks to another."""
    try:
        import distributed
    except ImportError as error:
        raise StudyError("--scheduler needs Dask. Run `pip install distributed`.") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        for future in distributed.as_completed(client.map(perform, tasks, pure=False),
                                               loop=client.loop):  # fmt: skip
            try:
                outcome = future.result()
            except Exception as error:
                raise StudyError(
                    f"The cluster lost a block: {error!r}. Finished blocks are kept; check that "
                    "every worker has this version of hdboot, and run the command again."
                ) from error
            future.release()
            yield outcome
