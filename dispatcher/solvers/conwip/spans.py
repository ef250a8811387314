"""When each run of a sequence starts and ends. It shares nothing with the search's simulator, and so checks it."""

import numpy as np

from dispatcher.colony.kernels import Floats, Longs, kernel
from schemas.conwip import LineModel


def run_spans(model: LineModel, runs: list[tuple[str, int]], cards: int) -> list[list[float]]:
    """`runs` are parts with their quantities. A run starts with its setup."""
    parts = [part for part, _ in runs]
    times = np.array([model.parts[part].times for part in parts], float)
    setups = np.array([model.setup(*pair) for pair in zip([None, *parts], parts, strict=False)], float)
    quantities = np.array([quantity for _, quantity in runs], np.int64)
    spans = np.zeros((len(runs), 2))
    _time_runs(times, setups, quantities, cards, np.zeros(len(model.machines)), np.zeros(quantities.sum()), spans)
    listed: list[list[float]] = spans.tolist()
    return listed


@kernel
def _time_runs(
    times: Floats, setups: Floats, quantities: Longs, cards: int, free: Floats, exits: Floats, spans: Floats
) -> None:
    entered = 0
    for run in range(len(quantities)):
        for piece in range(quantities[run]):
            clock = max(free[0], exits[entered - cards] if entered >= cards else 0.0)
            if piece == 0:
                spans[run, 0] = clock
                clock += setups[run]
            for machine in range(len(free)):
                clock = max(clock, free[machine]) + times[run, machine]
                free[machine] = clock
            exits[entered] = clock
            spans[run, 1] = clock
            entered += 1
