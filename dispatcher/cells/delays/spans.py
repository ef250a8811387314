"""Stretches of time, as sorted lists of starts and ends that do not overlap."""

from collections.abc import Iterable

Span = tuple[float, float]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        elif start < end:
            joined.append((start, end))
    return joined


def less(spans: list[Span], taken: Iterable[Span]) -> list[Span]:
    cuts = merged(taken)
    left = []
    for start, end in spans:
        for cut_start, cut_end in cuts:
            if cut_start >= end:
                break
            if cut_start > start:
                left.append((start, cut_start))
            start = max(start, cut_end)
        if start < end:
            left.append((start, end))
    return left


def length(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)


def overlap(spans: list[Span], start: float, end: float) -> float:
    return sum(min(end, last) - max(start, first) for first, last in spans if first < end and last > start)
