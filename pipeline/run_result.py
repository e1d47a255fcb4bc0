"""A finished job, as Python sees it."""

import json
from typing import Any

import pandas as pd

from ..partitions.errors import InputError
from .evaluation import METRICS_FILE
from .run_folder import STATE, Record, RunFolder

_DETAILED = ("ranks", "sir", "outbreak", "similarity", "communities")


class Run:
    """The contents of a run folder. `run` makes one.

    Attributes: ``metrics`` and ``manifest`` as in their files, and the ``summary`` that the command
    prints with ``--json``.
    """

    def __init__(self, folder: RunFolder, read_seconds: float, reused: list[str]) -> None:
        self._folder = folder
        self.manifest = folder.manifest
        self.metrics: Record = json.loads(folder.read(METRICS_FILE) or "{}")
        stages = folder.stages
        self.summary: dict[str, Any] = {
            "out": str(folder.root),
            "graph": stages["figures"]["details"] if "figures" in stages else {},
            "reading": self.manifest["graph"]["reading"],
            **{name: stages[name]["details"] for name in _DETAILED if name in stages},
            "metrics": self.metrics,
            "notes": [note for record in stages.values() for note in record["notes"]],
            "timings": {"read": read_seconds, **self.manifest["timings"]},
            "reused": reused,
            "files": [
                name
                for record in stages.values()
                for name in record["files"]
                if not name.startswith(STATE)
            ],
        }

    def table(self, name: str) -> pd.DataFrame:
        """One of the folder's tables, such as ``"ranks"``, as it is in its file."""
        table = self._folder.table(name)
        if table is None:
            names = [
                file.removesuffix(".parquet")
                for file in self.summary["files"]
                if file.endswith(".parquet")
            ]
            raise InputError(f"this run has no table {name!r}; it has {', '.join(names)}")
        return table

    def __repr__(self) -> str:
        return f"<Run in {self._folder.root}: {', '.join(self.summary['files'])}>"
