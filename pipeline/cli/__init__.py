"""The command line. It imports Numba, pandas and Dask only once a command runs."""

from .commands import influence
from .exits import run_and_exit


def main() -> None:
    run_and_exit(influence)
