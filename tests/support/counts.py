"""How many random cases a test draws. `make test-long` sets FULL_COUNTS, and a long hypothesis profile implies it."""

import os

_IS_FULL = bool(os.environ.get("FULL_COUNTS")) or os.environ.get("HYPOTHESIS_PROFILE") == "long"


def cases(usual, full):
    return full if _IS_FULL else usual
