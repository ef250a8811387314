import pytest

from dispatcher.floor.jobs import Job, Jobs
from dispatcher.floor.releases import ReleaseIds
from tests.support.bench import START
from tests.support.floors import release_of


@pytest.mark.parametrize(("start_at_release", "start"), [(False, START + 9), (True, START)])
def test_an_offer_starts_no_sooner_than_now_unless_releases_count_as_started(start_at_release, start):
    jobs = Jobs(start_at_release)
    job = jobs.add(release_of())
    assert jobs.start_of(job, now=START + 9) == start
    assert jobs.unstarted_of("A") == ([] if start_at_release else [job])


def test_only_a_first_step_brings_pieces_onto_the_floor():
    assert [Job(release_of(step=step)).new_pieces for step in (None, 1, 2)] == [10, 10, 0]


def test_only_ids_that_were_given_out_are_known():
    ids = ReleaseIds("line-a")
    assert (ids.issue(), ids.upcoming()) == ("line-a-1", "line-a-2")
    asked = ["line-a-1", "line-a-2", "line-a-0", "line-a-01", "line-b-1", "1"]
    assert [each for each in asked if ids.was_issued(each)] == ["line-a-1"]
