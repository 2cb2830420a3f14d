"""Groups answers whose questions ask the same thing, and checks what covers each topic."""

import logging
from functools import partial

import sqlalchemy as sa

from app.database.transactions import writing
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import give_way_to_requests, step
from app.models.base import db
from app.models.projects import Project
from app.retrieval import embedders
from app.retrieval.encoders import EmbeddingFailed
from app.services.golden import embeddings
from app.services.topics import grouping, topic_coverage, topic_search

log = logging.getLogger(__name__)

_CHECKED_PER_WRITE = 20


@sweep(every_seconds=2)
def look_for_ungrouped_answers() -> None:
    if grouping.projects_waiting():
        enqueue(group_answers)


@exclusive_job
def group_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
    # Topics last, so they wait for a model that is on its way.
    if embedders.readiness().state == "downloading":
        return
    while projects := grouping.projects_waiting():
        for project in projects:
            give_way_to_requests()
            proposal = grouping.propose(project)
            with writing(project):
                grouping.store(project, proposal)


@sweep(every_seconds=10)
def look_for_unsearchable_topics() -> None:
    if topic_search.projects_waiting():
        enqueue(index_topics)


@exclusive_job
def index_topics() -> None:
    for project in topic_search.projects_waiting():
        while step(project, partial(topic_search.index_some, project)):
            pass


@sweep(every_seconds=60)
def look_for_unchecked_topics() -> None:
    enqueue(check_coverage)


@exclusive_job
def check_coverage() -> None:
    if embedders.readiness().state == "downloading" or embeddings.is_resting():
        return
    for project in db.session.scalars(sa.select(Project)).all():
        give_way_to_requests()
        due = topic_coverage.due(project)
        for start in range(0, len(due), _CHECKED_PER_WRITE):
            give_way_to_requests()
            try:
                findings = topic_coverage.check(project, due[start : start + _CHECKED_PER_WRITE])
            except EmbeddingFailed as failure:
                log.warning("Could not check what covers the topics: %s", failure)
                return
            with writing(project):
                topic_coverage.store(findings)
