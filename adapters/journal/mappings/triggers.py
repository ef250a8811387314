"""Whether a reading is news, given what its signal did before: edges, debouncing and counters."""

from adapters.journal.mappings.readings import Reading
from adapters.journal.mappings.signals import Signal
from schemas.base import to_number
from schemas.errors import InputError, shown

# An older reading that comes later than this, and is no repeat, shows that the sender's clock has stepped back.
_OVERTAKING_SECONDS = 60.0
_TIMES_KEPT = 64


def why_no_event(signal: Signal, reading: Reading, received: float) -> str | None:
    """Moves the signal on, and returns None if the reading gives its event."""
    mapping = reading.mapping
    if (mapping.edge or mapping.counter) and reading.at is not None:
        if _is_outdated(signal, reading.at, received):
            return f"{shown(reading.value)} is older than the signal's last reading"
        _note_time(signal, reading.at, received)
    if mapping.counter:
        return _count(signal, reading)
    return _switch(signal, reading, received if reading.at is None else reading.at)


def _is_outdated(signal: Signal, at: float, received: float) -> bool:
    if not signal.times or at >= signal.times[-1]:
        return False
    return at in signal.times or abs(received - signal.heard) < _OVERTAKING_SECONDS


def _note_time(signal: Signal, at: float, received: float) -> None:
    if not signal.times or at != signal.times[-1]:
        signal.times = [*signal.times, at][-_TIMES_KEPT:]
        signal.heard = received


def _switch(signal: Signal, reading: Reading, time: float) -> str | None:
    mapping = reading.mapping
    # The state is what the value means, so that a change from 1 to true, or from one fault to another, is no edge.
    state = str(reading.event_type)
    previous = signal.state
    signal.state = state
    if mapping.edge and state == previous:
        return f"{shown(reading.value)} is no change, so it is no edge"
    if reading.event_type is None:
        # A contact also bounces as it opens, so the quiet time runs from its fall.
        if mapping.debounce and mapping.edge and previous is not None:
            signal.on_at = time
        return f"the value {shown(reading.value)} stands for no event"
    if mapping.debounce:
        last_on = signal.on_at
        signal.on_at = time
        # Either way round, so that a clock which steps back does not silence the signal.
        if last_on is not None and round(abs(time - last_on), 6) < mapping.debounce_seconds:
            return f"it was on less than {mapping.debounce} ago, so this is a bounce"
    return None


def _count(signal: Signal, reading: Reading) -> str | None:
    mapping = reading.mapping
    try:
        count = to_number(reading.value)
    except ValueError as error:
        raise InputError(f"counter: {error}") from None
    previous = signal.count
    signal.count = count
    if previous is None:
        return f"{count:.15g} is the counter's first value; its next rise gives {mapping.event}"
    if count == previous:
        return f"the counter stays at {count:.15g}"
    dropped_from = signal.dropped_from
    # A gateway that restarts may report zero, and then the true count again. One that counts 0, 5, 0, 5 does not.
    signal.dropped_from = previous if count == 0 and previous > signal.last_rise else None
    if count < previous:
        return f"the counter fell from {previous:.15g} to {count:.15g}, which is a reset or a wrap"
    if count == dropped_from:
        return f"the counter is back at {count:.15g}, where it was before it read zero"
    if count - previous > mapping.largest_rise:
        raise InputError(
            f"counter: the jump from {previous:.15g} to {count:.15g} is over largest_rise, {mapping.largest_rise};"
            " counting goes on from there"
        )
    signal.last_rise = count - previous
    return None
