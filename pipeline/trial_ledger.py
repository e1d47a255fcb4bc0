"""SIR totals kept by their number of trials, so that asking for more only adds the rest."""

import hashlib
from contextlib import suppress

from ..partitions.storage import Folder
from ..tasks.csr import Array
from .checkpoints import SUFFIX, load_block, save_block
from .engines import Simulation
from .execute import evaluate


class TrialLedger:
    """Keeps totals in memory, and also in ``folder`` if there is one."""

    def __init__(self, folder: Folder | None = None) -> None:
        self._folder = folder
        self._latest: dict[str, tuple[int, Array]] = {}

    def _best(self, key: str, trials: int) -> tuple[int, Array | int]:
        done, totals = self._latest.get(key, (0, 0))
        if self._folder is not None:
            kept = [name for name in self._folder.names() if name.startswith(f"{key}-")]
            counts = [name.removeprefix(f"{key}-").removesuffix(SUFFIX) for name in kept]
            for count in sorted(map(int, filter(str.isdigit, counts)), reverse=True):
                if done < count <= trials:
                    saved = load_block(self._folder, f"{key}-{count}")
                    if saved is not None:
                        return count, saved
        return done, totals

    def totals(self, simulation: Simulation, trials: int) -> Array:
        key = "sir-" + hashlib.sha256(repr(simulation.identity()).encode()).hexdigest()[:24]
        done, totals = self._best(key, trials)
        if done < trials:
            title = f"SIR at beta {simulation.beta:.4g}"
            totals = totals + evaluate(simulation.totals(range(done, trials)), title=title)[0]
            if self._folder is not None:
                save_block(self._folder, f"{key}-{trials}", totals)
        assert not isinstance(totals, int)
        self._latest[key] = trials, totals
        return totals

    def discard_superseded(self) -> None:
        """Of the simulations that were asked for, drop totals with fewer trials than the latest."""
        for name in self._folder.names() if self._folder else []:
            key, _, count = name.removesuffix(SUFFIX).rpartition("-")
            with suppress(ValueError):
                if self._folder and key in self._latest and int(count) < self._latest[key][0]:
                    self._folder.remove(name)
