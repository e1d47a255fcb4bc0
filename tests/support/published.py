"""The papers' figures, which the benchmarks keep."""

from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

published = SimpleNamespace(**run_path(str(Path(__file__).parents[2] / "benchmarks/published.py")))
