"""The public Python API. Only the names in `__all__` are promised to stay."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from adapters.files.version import VERSION as __version__
from adapters.jit.kernel_cache import use_kernel_cache
from schemas.errors import InputError

__all__ = ["InputError", "__version__", "replay", "solve"]


def solve(
    problem: Mapping[str, Any] | str | PathLike[str],
    *,
    method: str = "abc",
    time_limit: float = 1.0,
    seed: int = 0,
    threads: int | None = None,
    colonies: int | None = None,
    rounds: int | list[list[int]] | None = None,
) -> dict[str, Any]:
    """Solves a problem, given as a mapping or a file, and returns what `dispatcher solve --json` prints.

    With `rounds` no clock is read. Pass the `seed` and `rounds` of an earlier solution to get it again.
    """
    use_kernel_cache()
    from adapters.files.problems import parse_problem, read_problem
    from adapters.studies.solving import solve_problem

    parsed = read_problem(Path(problem)) if isinstance(problem, str | PathLike) else parse_problem(problem)
    solution = solve_problem(
        parsed, method, time_limit=time_limit, seed=seed, threads=threads, colonies=colonies, rounds=rounds
    )
    return solution.model_dump(mode="json", exclude_none=True)


def replay(
    log: str | PathLike[str], config: str | PathLike[str], *, db: str | PathLike[str] | None = None
) -> Iterator[dict[str, Any]]:
    """Replays a log under a plant file, and yields each outgoing message as `{"topic": ..., "payload": {...}}`."""
    use_kernel_cache()
    from adapters.files.plant_file import read_plant
    from adapters.journal.replay import replay_log
    from adapters.store.envelopes import envelopes

    plant = read_plant(Path(config)).plant
    for message in replay_log(Path(log), plant, None if db is None else Path(db)):
        for topic, payload in envelopes(plant, message):
            yield {"topic": topic, "payload": json.loads(payload)}
