"""Groups pending votes that ask the same thing."""

import time
from itertools import groupby

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.models.base import db
from app.models.projects import Project
from app.models.transactions import release_connection, writing
from app.services.insights import grouping

_VOTES_PER_READ = 2000
_VOTES_PER_WRITE = 100
_LONGEST_PAUSE_SECONDS = 10


@sweep(every_seconds=2)
def look_at_the_latest_votes() -> None:
    if waiting := grouping.waiting_among_latest():
        # So many at once is an import or a backlog, which reaches further back.
        enqueue(group_votes, len(waiting) >= _VOTES_PER_WRITE)


@sweep(every_seconds=600)
def look_at_all_votes() -> None:
    """An old vote can become pending: its voter changes it, or a reviewer reopens it."""
    enqueue(group_votes, True)


@exclusive_job
def group_votes(everywhere: bool) -> None:
    fell_behind = _group(grouping.waiting_among_latest())
    while (everywhere or fell_behind) and (waiting := grouping.waiting_anywhere(_VOTES_PER_READ)):
        _group(waiting)


def _group(waiting: list[tuple[int, int]]) -> bool:
    """True if it had to give way."""
    gave_way = False
    for project_id, its_votes in groupby(waiting, key=lambda pair: pair[0]):
        project = db.session.get_one(Project, project_id)
        ids = [vote_id for _, vote_id in its_votes]
        for start in range(0, len(ids), _VOTES_PER_WRITE):
            gave_way |= _give_way_to_votes()
            proposal = grouping.propose(project, ids[start : start + _VOTES_PER_WRITE])
            with writing(project):
                grouping.store(project, proposal)
    return gave_way


def _give_way_to_votes() -> bool:
    """Grouping a vote costs more than storing it, so in a rush it goes on only now and then."""
    waited = 0
    while waited < _LONGEST_PAUSE_SECONDS and grouping.votes_are_pouring_in():
        release_connection()
        time.sleep(1)
        waited += 1
    return waited > 0
