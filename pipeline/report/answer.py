"""The HTML that the report and the notebook views share, which needs no plotting."""

import math
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...partitions.messages import counted
from ..run_folder import Record, RunFolder
from . import text
from .colours import colour_of


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (text.visible, text.decimals, text.amount, text.share, counted, colour_of)
    templates.filters |= {each.__name__: each for each in filters}
    templates.filters["whole"] = "{:,}".format
    return templates


def fill(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def ranked_rankers(metrics: Record) -> dict[str, Record]:
    """Each ranker's metrics, the best first."""

    def tau(entry: tuple[str, Record]) -> float:
        value = entry[1].get("kendall_tau")
        return -math.inf if value is None else value

    return dict(sorted(metrics.get("rankers", {}).items(), key=tau, reverse=True))


def answer_of(folder: RunFolder, metrics: Record) -> Record:
    """What answer.html needs, all from the manifest and the metrics."""
    chosen = folder.stages.get("sir", {}).get("parameters", {}).get("nodes") or ()
    return {
        "start_nodes": chosen["count"] if isinstance(chosen, dict) else len(chosen),
        "details": {name: record["details"] for name, record in folder.stages.items()},
        "metrics": metrics,
        "rankers": ranked_rankers(metrics),
    }
