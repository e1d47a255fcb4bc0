"""Settings, read from the ``influence`` section of Dask's configuration."""

from typing import Any

import dask
from dask.utils import parse_timedelta

DEFAULTS: dict[str, Any] = {
    "scratch": None,
    "progress": True,
    "worker-timeout": "60s",
    "lease-timeout": "20s",
    "max-search-paths": 1e12,
    "max-role-steps": 2e10,
}


def setting(name: str) -> Any:
    return dask.config.get(f"influence.{name}", DEFAULTS[name])


def seconds(name: str) -> float:
    return float(parse_timedelta(setting(name)))
