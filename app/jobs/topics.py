"""Groups answers whose questions ask the same thing, and checks what covers each topic."""

import logging
from functools import partial

import sqlalchemy as sa

from app.database.transactions import writing
from app.jobs.schedule import every
from app.jobs.steps import do_as_asked, step
from app.models.base import db
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval import embedders, embeddings
from app.retrieval.encoders import EmbeddingFailed
from app.services.topics import grouping, topic_coverage, topic_search

log = logging.getLogger(__name__)

_CHECKED_PER_WRITE = 20


@every(seconds=1)
def group_answers() -> None:
    """Projects take turns, so that one project's import does not hold up the others."""
    while projects := grouping.projects_waiting():
        # Topics last, so they wait for a model that is on its way.
        if embedders.readiness().state == "downloading":
            return
        for project in projects:
            proposal = grouping.propose(project)
            with writing(project):
                grouping.store(project, proposal)


@every(seconds=10)
def index_topics() -> None:
    for project in topic_search.projects_waiting():
        while step(project, partial(topic_search.index_some, project)):
            pass


@every(seconds=60)
def check_coverage() -> None:
    if embedders.readiness().state == "downloading" or embeddings.is_resting():
        return
    for project in db.session.scalars(sa.select(Project)).all():
        due = topic_coverage.due(project)
        for start in range(0, len(due), _CHECKED_PER_WRITE):
            try:
                findings = topic_coverage.check(project, due[start : start + _CHECKED_PER_WRITE])
            except EmbeddingFailed as failure:
                log.warning("Could not check what covers the topics: %s", failure)
                return
            with writing(project):
                topic_coverage.store(findings)


@every(seconds=1)
def check_coverage_as_asked() -> None:
    do_as_asked(Task.CHECK_COVERAGE, lambda _project: check_coverage())
