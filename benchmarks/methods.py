"""The papers' other methods on DBLP, and how the LFR generator scales."""

import tempfile
from functools import partial
from pathlib import Path

import networks
import published
from timing import Row, command, figure, in_turns, versus

import dask_influence as di

BASELINES = ["degree", *published.MONOTONICITY.columns.drop("ecrm")]
MOST_GIGABYTES = 2


def baselines(graph: object) -> list[Row]:
    sides = [partial(di.rank, graph, name) for name in ("ecrm", *BASELINES)]
    di.rank(graph, BASELINES)
    ecrm, *times = in_turns(*sides, rounds=5)
    return [
        versus(f"{name} on DBLP", ours, "our ecrm", ecrm, 1 / 3)
        for name, ours in zip(BASELINES, times, strict=True)
    ]


def against_leiden(graph: object, method: str) -> Row:
    leiden = partial(networks.to_igraph(graph).community_leiden, objective_function="modularity")
    ours, theirs = in_turns(partial(di.communities, graph, method), leiden)
    return versus(f"{method} on DBLP", ours, "igraph Leiden", theirs, 1 / 10)


def memory(data: Path, method: str) -> Row:
    with tempfile.TemporaryDirectory() as out:
        cost = command(
            "communities", data / networks.FILES["DBLP"][0], "--method", method, "--out", out
        )
    work = f"{method} on DBLP, from the file: peak GB"
    return figure(work, cost.gigabytes, f"under {MOST_GIGABYTES}", cost.gigabytes < MOST_GIGABYTES)


def generator_scaling() -> Row:
    """Near-linear is taken to mean at most fifteen times the time for ten times the links."""
    small, large = in_turns(*(partial(di.generate_lfr, n, 0.5) for n in (100_000, 1_000_000)))
    return versus(
        "generate_lfr, ten million links", large, "ours, one million links", small, 1 / 15
    )


def measure(data: Path) -> list[Row]:
    graph, methods = networks.real(data, "DBLP"), ("leaders", "influence_power")
    return [
        *baselines(graph),
        *(against_leiden(graph, method) for method in methods),
        *(memory(data, method) for method in methods),
        generator_scaling(),
    ]
