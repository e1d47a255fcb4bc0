"""The published networks, which are not part of the repository."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("DASK_INFLUENCE_DATA", Path(__file__).parents[3] / "shared" / "data"))


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not in the data folder; set DASK_INFLUENCE_DATA")
    return path
