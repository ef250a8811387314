"""The random numbers of one simulated cell."""

from dataclasses import dataclass

import numpy as np

from dispatcher.colony.streams import derive

_DERIVED_SEEDS = 2**48


@dataclass(frozen=True)
class Chance:
    seed: int
    cell: str

    def draw(self, *subject: object) -> float:
        """A number from 0 up to 1 that depends on its subject and not on when it is drawn."""
        return derive(self.seed, self.cell, *subject) / _DERIVED_SEEDS

    def generator(self) -> np.random.Generator:
        """The cell's stream for writing a script, from its beginning."""
        return np.random.default_rng(derive(self.seed, self.cell))
