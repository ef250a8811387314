"""Confidence intervals for small samples."""

from collections.abc import Sequence
from statistics import stdev

# Student's t at 97.5%, by degrees of freedom from 1.
_T = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)
_NORMAL = 1.959964


def half_width(values: Sequence[float]) -> float | None:
    """Half the width of the 95% interval of the mean, or None for a single value."""
    freedom = len(values) - 1
    if freedom < 1:
        return None
    # Past the table, the first terms of the series in 1 / freedom are right to three figures.
    t = _T[freedom - 1] if freedom <= len(_T) else _NORMAL + 2.3723 / freedom + 2.8225 / freedom**2
    return float(t * stdev(values) / len(values) ** 0.5)
