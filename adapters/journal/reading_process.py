"""What the processes share that read an upload or a source, away from the daemon's interpreter."""

import os
import sys
from typing import BinaryIO

# Below the cells, but not so low that their background search starves it.
NICENESS = 5


def environment() -> dict[str, str]:
    """The process must find the very modules whose objects are pickled for it."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def take_standard_output() -> BinaryIO:
    """Keeps it for the answers. What a library prints from now on goes to standard error."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return answers
