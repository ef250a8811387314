"""Standing copies outside a daemon, and a question for them that takes as long as a test wants."""

from contextlib import contextmanager

from adapters.journal.copies.standing_copies import StandingCopies


@contextmanager
def standing_copies(database, open_orders):
    copies = StandingCopies(database, lambda name: open_orders)
    try:
        yield copies
    finally:
        if copies._process:
            copies._process.end()


def wait_at(cell, fifo):
    return fifo.read_text()
