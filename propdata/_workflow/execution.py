"""Run independent dask graphs, on threads or on a cluster, so that one's failure costs the others nothing."""

import platform
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from queue import Empty, SimpleQueue
from typing import Any

import dask
from dask.delayed import Delayed

from .._errors import InputError, PropdataError
from .._version import VERSION
from .provenance import program
from .workforce import ClusterLost, Workforce

# Called with the amount of work that is done and the whole amount.
Progress = Callable[[float, float], None]


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of raising. ``trace`` is there only for a fault of the program."""

    message: str
    trace: str = ""
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Describe an exception."""
        if isinstance(error, PropdataError):
            return cls(str(error), bad_input=isinstance(error, InputError))
        if isinstance(error, MemoryError):
            return cls(
                "Out of memory. Use a shorter window, fewer models or a lower spectrogram.max_frequency."
            )
        return cls(f"Unexpected {type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


def _guarded(sender: str, function: Callable[..., Any], fixed: dict[int, Any], *computed: Any) -> Any:
    if sender != program():
        return Failure(
            f"A worker on {platform.node()} has propdata {program()}, but this run has {sender}. Install the "
            "same everywhere, and restart the workers."
        )
    arguments = list(computed)
    for place, argument in fixed.items():
        arguments.insert(place, argument)
    for argument in arguments:
        if isinstance(argument, Failure):
            return argument
    try:
        return function(*arguments)
    except Exception as error:
        return Failure.of(error)


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Make a task that gives a `Failure` if it fails or if one of its arguments did."""
    name = getattr(function, "func", function).__name__.strip("_")
    # Settings and scenes travel inside the call. As arguments, dask would search them or make them tasks.
    fixed = {place: each for place, each in enumerate(arguments) if not isinstance(each, Delayed)}
    call = dask.delayed(partial(_guarded, program(), function, fixed), name=name, pure=False)
    made: Delayed = call(*(each for each in arguments if isinstance(each, Delayed)))
    return made


def _build_and_run(build: Callable[..., Delayed], *arguments: Any) -> Any:
    return build(*arguments).compute(scheduler="synchronous", optimize_graph=False)


def as_one_task(build: Callable[..., Delayed], *arguments: Any) -> Delayed:
    """Make a task that builds a graph and runs all of it, so that its arrays never leave one worker."""
    return task(_build_and_run, build, *arguments)


def _on_threads(graphs: Mapping[str, Delayed], done: Callable[[str, Any], None], progress: Progress) -> None:
    from concurrent.futures import ThreadPoolExecutor

    from dask.callbacks import Callback
    from dask.system import CPU_COUNT

    names = {graph.key: name for name, graph in graphs.items()}

    def after(key: str, value: Any, _: Any, state: dict[str, Any], *__: Any) -> None:
        if key in names:
            done(names[key], value)
        finished = len(state["finished"])
        progress(finished, finished + sum(len(state[kind]) for kind in ("ready", "waiting", "running")))

    # Leaving the pool waits for the running tasks, so that an interrupt cannot cut one off as it writes.
    with ThreadPoolExecutor(dask.config.get("num_workers", None) or CPU_COUNT) as pool:
        callbacks = [Callback(posttask=after)._callback]
        dask.compute(
            *graphs.values(), scheduler="threads", pool=pool, callbacks=callbacks, optimize_graph=False
        )


def _outcome(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure("Its workers kept dying, most likely for lack of memory. Give each worker more.")
    except Exception as error:  # The tasks raise nothing, so this comes from the cluster.
        return Failure(
            f"The cluster could not run it ({type(error).__name__}: {error}). Check that the scheduler and "
            f"every worker are running, with propdata {VERSION}."
        )


def _on_cluster(client: Any, graphs: Iterator[tuple[str, Delayed]], done: Callable[[str, Any], None]) -> None:
    running: dict[Any, str] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    workforce = Workforce(client)
    try:
        while True:
            # One graph for each thread keeps the memory flat, and leaves none waiting on a worker that
            # another might kill. One is sent even with no workers, since some clusters grow on demand.
            for name, graph in islice(graphs, max(max(workforce.threads(), 1) - len(running), 0)):
                future = client.compute(graph, optimize_graph=False, fifo_timeout="0ms")
                running[future] = name
                future.add_done_callback(ended.put)
            if not running:
                return
            with suppress(Empty):
                future = ended.get(timeout=0.5)
                done(running.pop(future), _outcome(future))
                future.release()
    except ClusterLost as error:
        for name, _ in chain(((name, None) for name in running.values()), graphs):
            done(name, Failure(str(error)))
    finally:
        for future in running:
            future.release()


def execute(
    graphs: Iterable[tuple[str, Delayed]],
    count: int,
    done: Callable[[str, Any], None],
    client: Any = None,
    progress: Progress | None = None,
) -> None:
    """Run ``count`` named graphs, calling ``done(name, value or Failure)`` as each ends."""
    report = progress or (lambda *_: None)
    if client is None:
        _on_threads(dict(graphs), done, report)
        return
    ended = 0

    def counting(name: str, value: Any) -> None:
        nonlocal ended
        done(name, value)
        ended += 1
        report(ended, count)

    _on_cluster(client, iter(graphs), counting)


def compute(graph: Delayed, client: Any = None, progress: Progress | None = None) -> Any:
    """Run one graph and give its value, or raise."""
    values: dict[str, Any] = {}
    execute([("", graph)], 1, values.__setitem__, client, progress)
    return unwrap(values[""])


def unwrap(value: Any) -> Any:
    """Raise a `Failure`, and pass anything else."""
    if isinstance(value, Failure):
        kind = RuntimeError if value.trace else InputError if value.bad_input else PropdataError
        raise kind(value.trace or value.message)
    return value
