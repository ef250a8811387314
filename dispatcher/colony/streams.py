"""Random numbers with explicit state: SplitMix64 (Steele, Lea and Flood, 2014), one stream to a colony."""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.kernels import Ints, inner, private

Stream = NDArray[np.uint64]

# The 53 bits of a float's mantissa take this many values.
_MANTISSA_VALUES = float(1 << 53)


def derive(*parts: object) -> int:
    """A seed that depends on all of `parts`, the same in every process. It fits a JSON number exactly."""
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=6).digest(), "big")


def new_stream(seed: int) -> Stream:
    stream = private(1, np.uint64)
    stream[0] = seed
    return stream


@inner
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return float(bits >> np.uint64(11)) / _MANTISSA_VALUES


@inner
def below(stream: Stream, bound: int) -> int:
    """A whole number in [0, bound)."""
    return int(uniform(stream) * bound)


@inner
def shuffle(stream: Stream, items: Ints) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(stream, i + 1)
        items[i], items[j] = items[j], items[i]
