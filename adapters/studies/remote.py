"""What a worker process runs. A trial travels as bytes, so that the kernel cache is set up before a solver loads.

The bytes come only from our own `compare`, over the executor that the user chose.
"""

import pickle

from adapters.jit.kernel_cache import use_kernel_cache


def to_bytes(trial: object) -> bytes:
    return pickle.dumps(trial)


def run_pickled_trial(trial: bytes) -> dict[str, dict[str, float]]:
    use_kernel_cache()
    from dispatcher.simulation.trials import run_trial

    return run_trial(pickle.loads(trial))
