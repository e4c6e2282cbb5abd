"""Running a study's jobs on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy, on_command_line, speaking

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Failure:
    reason: str


Jobs = Mapping[str, Callable[[], Any]]
Runner = Callable[[Jobs], Iterator[tuple[str, Any]]]  # each key and its result or Failure, as done


def attempt(key: str, job: Callable[[], Any]) -> tuple[str, Any]:
    with speaking(on_command_line):  # only a command runs a study, but this is another process
        try:
            return key, job()
        except InputError as error:
            return key, Failure(str(error))
        except Exception as error:
            return key, Failure(f"{type(error).__name__}: {error}")


def on_cores(jobs: Jobs, cores: int | None = None) -> Iterator[tuple[str, Any]]:
    left = dict(jobs)
    parallel = joblib.Parallel(cores or -1, return_as="generator_unordered", max_nbytes=None)
    try:
        for key, result in parallel(joblib.delayed(attempt)(*job) for job in jobs.items()):
            del left[key]
            yield key, result
    except BrokenExecutor:
        # A job that kills its process takes the pool with it. One at a time shows which it was.
        for key, job in left.items():
            try:
                yield joblib.Parallel(2, max_nbytes=None)([joblib.delayed(attempt)(key, job)])[0]
            except BrokenExecutor:
                yield key, Failure("Its process died, perhaps for lack of memory.")


@contextmanager
def runner(cores: int | None, dask: str | None) -> Iterator[Runner]:
    """`dask` is a scheduler's address, or "local" for a cluster started here."""
    if dask is None:
        yield partial(on_cores, cores=cores)
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            Option("dask") + " needs Dask. Run: pip install 'dask[distributed]'"
        ) from None
    api: Any = distributed  # it is only partly typed
    with ExitStack() as stack:
        target = stack.enter_context(local_cluster(cores)) if dask == "local" else dask
        try:
            client = stack.enter_context(api.Client(target, timeout=15, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {dask} ({error})."
                + Remedy("Start one", "give " + Option("dask", "local"))
            ) from None

        def on_cluster(jobs: Jobs) -> Iterator[tuple[str, Any]]:
            keys = {client.submit(attempt, *job, pure=False): job[0] for job in jobs.items()}
            for future in api.as_completed(list(keys), loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as error:  # the job's own are caught, so a worker was lost
                    outcome = keys[future], Failure(f"{type(error).__name__}: {error}")
                yield outcome

        yield on_cluster


def local_cluster(cores: int | None) -> Any:
    """Dask runs the code of whoever reaches it, so every port is on loopback."""
    import distributed

    api: Any = distributed
    return api.LocalCluster(
        n_workers=cores or joblib.cpu_count(),
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        # With no dashboard, the scheduler still opens a port for its health page.
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
    )
