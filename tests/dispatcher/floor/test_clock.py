import pytest

from dispatcher.floor.clock import Clock
from schemas.events import ClockTick

DAY = 86_400
NOW = 100 * DAY


@pytest.mark.parametrize(("received", "now"), [(NOW + 5, NOW + 5), (NOW - 5, NOW), (NOW - 2 * DAY, NOW - 2 * DAY)])
def test_the_wall_clock_stands_still_through_a_small_step_back_and_follows_a_large_one(received, now):
    clock = Clock(now=NOW)
    clock.advance(at=0, received=received)
    assert clock.now == now


def test_the_events_clock_is_the_latest_time_seen():
    clock = Clock(follows_events=True)
    for at in (50, 70, None, 60):
        clock.advance(at, received=NOW)
    assert clock.now == 70
    assert [clock.would_move_on(ClockTick(at=at)) for at in (70, 71, None)] == [False, True, False]


@pytest.mark.parametrize(("at", "believed"), [(NOW - DAY, True), (NOW + 1, False), (NOW - 31 * DAY, False)])
def test_a_senders_time_is_believed_only_if_it_is_recent(at, believed):
    assert Clock(now=NOW).when(ClockTick(at=at)) == (at if believed else NOW)
