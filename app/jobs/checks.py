"""Asks saved bots, has the model judge answers, and ends or deletes the runs that need it."""

import time
from contextlib import closing, suppress
from dataclasses import replace

from app.config import settings
from app.database import leases
from app.database.leases import Lease
from app.database.transactions import release_connection, writing
from app.errors import Invalid
from app.jobs.schedule import every, start_another_thread
from app.lib import providers
from app.llm import judge
from app.llm.model import ModelFailed
from app.models.base import db
from app.models.checks import CheckCase, CheckRun, Ending, SavedBot, Verdict
from app.models.projects import Project
from app.services.auth import stored_secrets
from app.services.checks import answers, ask_queue, judge_queue, runs, saved_bots
from app.services.checks.asking import Asker
from app.services.checks.rules import Finding
from app.services.suggestions import queue as suggestion_queue

# How soon a job notices that its run has been cancelled.
_NOTICE_SECONDS = 2


class _Unwanted(Exception):
    """The case was cancelled, erased or deleted while the model was judging it."""


def _project_of(row: CheckRun | SavedBot) -> Project:
    return db.session.get_one(Project, row.project_id)


@every(seconds=1, threads=2)
def ask_saved_bots() -> None:
    while waiting := ask_queue.unattended():
        project, run_id = _project_of(waiting[0]), waiting[0].id
        with writing(project):
            lease = ask_queue.take_over(project, run_id)
        if lease:
            with leases.holding(lease):
                _ask(project, lease)


def _ask(project: Project, lease: Lease) -> None:
    """Each transaction stores the answers that have come, and notes the questions to send next."""
    with writing(project):
        if (run := ask_queue.held(lease)) is None:
            return
        bot = db.session.get_one(SavedBot, run.bot_id)
    arrived: list[answers.Answer] = []
    try:
        endpoint = saved_bots.endpoint_of(bot)
    except stored_secrets.Unreadable as failure:
        with writing(project):
            if run := ask_queue.held(lease):
                ask_queue.give_up(project, run, str(failure))
        return
    with closing(Asker(replace(endpoint, model=run.model), run.public_id)) as asker:
        while True:
            with writing(project):
                if (run := ask_queue.held(lease)) is None:
                    return
                if arrived:
                    answers.record(project, run, arrived)
                claimed = ask_queue.claim(run, asker.free_places)
            for case_id, question in claimed:
                asker.ask(case_id, question)
            if not asker.in_flight:
                return
            arrived = asker.collect(_NOTICE_SECONDS)


@every(seconds=2, threads=lambda: max(1, settings().llm_concurrency // 2))
def judge_answers() -> None:
    if settings().llm_model is None:
        for run in judge_queue.waiting_runs():
            with writing(project := _project_of(run)):
                judge_queue.leave_unsure(project, run, answers.NO_MODEL)
        return
    while judge_queue.waiting_runs():
        release_connection()
        providers.litellm()
        with writing():
            claimed = judge_queue.claim_next()
        if claimed is None:
            return
        case, lease = claimed
        start_another_thread()
        with leases.holding(lease), suppress(_Unwanted):
            _judge(case, lease)


def _judge(case: CheckCase, lease: Lease) -> None:
    project = db.session.get_one(Project, lease.project_id)
    started = looked = time.monotonic()

    def watch(_written: str) -> None:
        nonlocal looked
        if time.monotonic() - started > settings().llm_timeout:
            raise ModelFailed(suggestion_queue.timeout_message())
        if time.monotonic() - looked > _NOTICE_SECONDS:
            looked = time.monotonic()
            if not judge_queue.is_wanted(lease.subject):
                raise _Unwanted
            release_connection()

    release_connection()
    try:
        finding, failed = judge.verdict_on(case, watch), False
    except ModelFailed as failure:
        finding, failed = Finding(Verdict.UNSURE, f"The model failed. {failure}"), True
    with writing(project):
        if leases.renew(lease):
            judge_queue.settle(project, lease.subject, finding, model_failed=failed)


@every(seconds=30)
def tend_checks() -> None:
    end_abandoned()


def end_abandoned(project: Project | None = None) -> None:
    """Readers call it too, so that a run ends even when no worker is running."""
    conditions = [CheckRun.project_id == project.id] if project else []
    for found in runs.abandoned(*conditions):
        run_id = found.id
        with writing(owner := _project_of(found)):
            for run in runs.abandoned(CheckRun.id == run_id):
                runs.stop(owner, run, Ending.ABANDONED)


@every(seconds=30)
def start_scheduled_checks() -> None:
    for bot_id, project in [(bot.id, _project_of(bot)) for bot in saved_bots.due()]:
        try:
            with writing(project):
                saved_bots.start_if_due(project, bot_id)
        except Invalid as refusal:
            with writing(project):
                saved_bots.start_if_due(project, bot_id, str(refusal))


@every(seconds=3600)
def delete_surplus_runs() -> None:
    for run_id, project in [(run.id, _project_of(run)) for run in runs.surplus()]:
        with writing(project):
            runs.delete(run_id)
