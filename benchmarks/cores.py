"""Two cores against one, the scheduler's cost, and what many cores would give."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask
import networks
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from timing import Row, figure, in_turns, seconds, versus

import dask_influence as di
from dask_influence.pipeline.execute import evaluate
from dask_influence.pipeline.steps import add_up, step

_EMPTY_TASKS = 3000


def _client(workers: int) -> Client:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, memory_limit=None, **loopback)
    return Client(cluster, set_as_default=False)


def _with(settings: dict[str, Any], work: Callable[[], Any]) -> Callable[[], Any]:
    def run() -> None:
        with dask.config.set(settings):
            work()

    return run


def _cost_per_task() -> float:
    total = add_up("add", [step("nothing", abs, number) for number in range(_EMPTY_TASKS)])
    return seconds(partial(evaluate, total)) / len(total.dask)


def _projection(title: str, work: Callable[[], Any], per_task: float) -> Iterator[Row]:
    """Time every task on one core, and replay the task graphs on more.

    Each graph takes the longest of its critical path, its work over the cores, and the scheduler's
    time for its tasks. All outside the graphs is serial. Moving data is taken as free.
    """
    graphs: list[dict[Any, tuple[float, float]]] = []
    started = [0.0]

    def after(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        own = time.perf_counter() - started[0]
        before = [graphs[-1].get(other, (0, 0))[1] for other in state["dependencies"][key]]
        graphs[-1][key] = own, own + max(before, default=0)

    hooks = {
        "start": lambda graph: graphs.append({}),
        "pretask": lambda *_: started.__setitem__(0, time.perf_counter()),
    }
    with dask.config.set(scheduler="sync"), Callback(posttask=after, **hooks):
        total = seconds(work)
    graphs = [graph for graph in graphs if graph]
    inside = [sum(own for own, _ in graph.values()) for graph in graphs]
    longest = [max(path for _, path in graph.values()) for graph in graphs]
    outside = total - sum(inside)
    yield figure(f"{title}: seconds on one core", total)
    yield figure(f"{title}: serial share", (outside + sum(longest)) / total)
    for cores in (64, 1000):
        bounds = zip(longest, inside, map(len, graphs), strict=True)
        projected = outside + sum(max(path, all_ / cores, n * per_task) for path, all_, n in bounds)
        yield figure(f"{title}: projected speed-up on {cores} cores", total / projected)


def measure(data: Path) -> Iterator[Row]:
    dblp, lfr = networks.real(data, "DBLP"), di.generate_lfr(25_000, 0.5)
    works = {
        "SIR on DBLP, 3000 trials": partial(di.sir, dblp, beta=0.06, trials=3000),
        "Exact SIN on LFR 25,000": partial(di.similarity, lfr, mode="exact"),
    }
    for name, work in works.items():
        two, one = in_turns(*(_with({"num_workers": threads}, work) for threads in (2, 1)))
        yield versus(f"{name}, two threads", two, "one thread", one, 1.7)
    yield figure("Milliseconds per task, threads", 1000 * _cost_per_task())
    with _client(2) as pair, _client(1) as single, pair.cluster, single.cluster:
        for name, work in works.items():
            sides = [_with({"scheduler": client}, work) for client in (pair, single)]
            sides[1]()
            two, one = in_turns(*sides)
            yield versus(f"{name}, two processes", two, "one process", one, 1.7)
        with dask.config.set(scheduler=pair):
            per_task = _cost_per_task()
    yield figure("Milliseconds per task, distributed", 1000 * per_task)

    def run(trials: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            di.run(dblp, out=out, beta=0.06, trials=trials)

    run(10)
    for trials in (1000, 30_000):
        yield from _projection(f"run on DBLP, {trials} trials", partial(run, trials), per_task)
