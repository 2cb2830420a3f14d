"""Regression checks, for a client that asks the bot itself."""

from typing import Literal

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, reply
from app.database.transactions import writing
from app.jobs.checks import end_abandoned
from app.lib.limits import MAX_BATCH, MAX_BATCH_BYTES, Label
from app.models.checks import Ending, Verdict
from app.services.checks import answers, people, reports, results, runs
from app.services.checks.answers import Answer
from app.services.checks.reports import CaseReport, RunReport, RunSummary
from app.services.checks.snapshots import Selection
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("check_runs", __name__, abp_tags=[Tag(name="Checks")])


class CheckPath(BaseModel):
    check_id: str


class CasePath(CheckPath):
    case_id: str


class CheckListQuery(Paging):
    name: Label | None = None


class CheckQuery(BaseModel):
    cases: bool = Field(True, description="`false` leaves `cases` empty, to follow the progress.")


class CheckList(Paged):
    items: list[RunSummary]


class CheckAnswers(BaseModel):
    answers: list[Answer] = Field(max_length=MAX_BATCH)


class PersonsVerdict(BaseModel):
    verdict: Literal["pass", "fail"] | None = Field(description="Null takes it back.")


@blueprint.post("/checks", responses={201: RunReport})
@requires(Permission.REVIEW)
def start_check(body: Selection) -> Response:
    """Start a run, with a case for each active, human-approved example."""
    with writing(current_project()):
        run = runs.start(current_actor(), body)
    return reply(reports.in_full(run), 201)


@blueprint.get("/checks", responses={200: CheckList})
@requires(Permission.VIEW)
def list_checks(query: CheckListQuery) -> Response:
    """List runs, newest first."""
    end_abandoned(current_project())
    page = runs.page(current_project(), **dict(query))
    counts = results.counts(page.items)
    items = [RunSummary.of(run, counts[run.id]) for run in page.items]
    return reply(CheckList(items=items, total=page.total, limit=page.limit, offset=page.offset))


@blueprint.get("/checks/<check_id>", responses={200: RunReport})
@requires(Permission.VIEW)
def get_check(path: CheckPath, query: CheckQuery) -> Response:
    """Read one run, with its cases."""
    end_abandoned(current_project())
    run = runs.get(current_project(), path.check_id)
    return reply(reports.in_full(run) if query.cases else RunReport.of(run, results.counts_of(run)))


@blueprint.post("/checks/<check_id>/answers", responses={200: RunSummary})
@requires(Permission.REVIEW, max_bytes=MAX_BATCH_BYTES)
def send_check_answers(path: CheckPath, body: CheckAnswers) -> Response:
    """Send some of the bot's answers. The run finishes when every case has a verdict."""
    with writing(current_project()):
        run = runs.get(current_project(), path.check_id)
        answers.record(current_project(), run, body.answers)
    return reply(reports.summary(run))


@blueprint.post("/checks/<check_id>/cancel", responses={200: RunSummary})
@requires(Permission.REVIEW)
def cancel_check(path: CheckPath) -> Response:
    """End a run now. The cases with no answer become errors."""
    with writing(current_project()):
        run = runs.get(current_project(), path.check_id)
        runs.stop(current_project(), run, Ending.CANCELLED)
    return reply(reports.summary(run))


@blueprint.put("/checks/<check_id>/cases/<case_id>/verdict", responses={200: CaseReport})
@requires(Permission.REVIEW)
def judge_check_case(path: CasePath, body: PersonsVerdict) -> Response:
    """Give a person's verdict, which is remembered for the same answer in later runs."""
    with writing(current_project()):
        run = runs.get(current_project(), path.check_id)
        case = results.case(run, path.case_id)
        people.judge(current_actor(), run, case, Verdict(body.verdict) if body.verdict else None)
    return reply(CaseReport.of(case))
