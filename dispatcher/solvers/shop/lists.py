"""Lists of lists, as arrays that stand end to end."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dispatcher.colony.kernels import Ints
from dispatcher.solvers.shop.shop import Links


def starts(lengths: ArrayLike) -> Ints:
    """Where each list begins, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)


def owners(first: Ints) -> Ints:
    """For each entry, the list that it is in."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.int32), np.diff(first))


def links(items: int, sources: Ints, targets: Ints) -> Links:
    by_source = np.argsort(sources, kind="stable")
    return Links(first=starts(np.bincount(sources, minlength=items)), to=targets[by_source].astype(np.int32))


def links_of(lists: Sequence[Sequence[int]]) -> Links:
    entries = [entry for each in lists for entry in each]
    return Links(first=starts(list(map(len, lists))), to=np.array(entries, np.int32))


def entries_of(first: Ints, lists: Ints) -> tuple[Ints, Ints]:
    """The entries of some lists, end to end, and for each its list's place in `lists`."""
    first_chosen = starts(first[lists + 1] - first[lists])
    owner = owners(first_chosen)
    return (first[lists] - first_chosen[:-1])[owner] + np.arange(len(owner), dtype=np.int32), owner


def place_before(groups: Ints) -> Ints:
    """For each place, the last earlier place of the same group, or -1."""
    grouped = np.argsort(groups, kind="stable")
    before = np.full(len(groups), -1, np.int32)
    before[grouped[1:]] = np.where(groups[grouped[1:]] == groups[grouped[:-1]], grouped[:-1], -1)
    return before


def find(first: Ints, entries: Ints, lists: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands in its list, or -1."""
    candidates, asker = entries_of(first, lists)
    matches = entries[candidates] == wanted[asker]
    found = np.full(len(lists), -1, np.int32)
    found[asker[matches]] = candidates[matches]
    return found
