"""Acting on the ticked answers, or on all that match. The open item's tools do the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from flask import Response, render_template, request
from flask_wtf import FlaskForm
from wtforms import BooleanField, SelectMultipleField, StringField

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.rendering import Result, after_action
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.errors import Invalid
from app.jobs.steps import step
from app.lib import text
from app.lib.limits import MAX_BATCH
from app.models.base import db
from app.models.feedback import Feedback
from app.models.review import BulkActionName, BulkJob
from app.services.projects.permissions import Permission
from app.services.review import bulk_actions, bulk_jobs, causes, decisions, vote_rows
from app.services.review.bulk_actions import Choice, Refused
from app.services.staff import members
from app.services.votes import answer_list
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import NONE

blueprint = PageBlueprint("bulk", "/inbox/selected")


class SelectionForm(FlaskForm):  # type: ignore[misc]
    selected = SelectMultipleField(choices=(), validate_choice=False)
    # For deleting. In other actions a vote always stands for its answer's votes that match.
    whole_answers = BooleanField()
    everything = BooleanField()
    assignee = StringField()
    cause = StringField()


# More votes than this are left to the worker, whose short batches hold up nobody's vote.
_MOST_AT_ONCE = dict.fromkeys(BulkActionName, MAX_BATCH) | {BulkActionName.CLOSE: 60}
_VERBS = {
    BulkActionName.APPROVE: "Approved",
    BulkActionName.DISMISS: "Dismissed",
    BulkActionName.CLOSE: "Closed",
    BulkActionName.ASSIGN: "Assigned",
}


@dataclass(frozen=True)
class Selection:
    vote_ids: list[int]
    # How many of the ticked ones no longer exist.
    gone: int = 0


def _ticked(form: SelectionForm, *, deleting: bool = False) -> Selection:
    """The ticked rows' votes. Deleting takes only those that the list or the item shows."""
    if not form.selected.data:
        raise Invalid("Tick at least one item")
    project, public_ids = current_project(), set(form.selected.data[:MAX_BATCH])
    named = vote_queries.find_all(project, public_ids)
    ids = [vote.id for vote in named]
    if form.whole_answers.data or not deleting:
        wanted = InboxView.from_request().filter
        ids = answer_list.vote_ids(project, wanted, beside=named, whole_rows=not deleting)
    return Selection(ids, gone=len(public_ids) - len(named))


def _show(result: Result) -> Response:
    """The desk after an action that does not move on to another item."""
    project = current_project()
    queue = queues.load(project, InboxView.from_request())
    still_open = vote_queries.find(project, request.form.get("open_item", ""))
    return after_action(queue, still_open or queues.first_of(project, queue.votes), result)


def _report(verb: str, selection: Selection, done: int, left: Refused, undoable: bool) -> Response:
    message = f"{verb} {text.plural(done, 'vote')}"
    if selection.gone:
        message += f"; {selection.gone} had been withdrawn or deleted"
    reasons = {row.item_key: (row.id, reason) for row, reason in left}.values()
    refused = [(db.session.get_one(Feedback, vote_id), reason) for vote_id, reason in reasons]
    waiting = [reason for _, reason in refused if reason == bulk_actions.WAITS_FOR_SIGN_OFF]
    if waiting:
        message += f"; {text.plural(len(waiting), 'item')} sent for sign-off"
    if refused := [each for each in refused if each[1] not in waiting]:
        message += f"; {text.plural(len(refused), 'item')} left as before"
    return _show(Result(message, undoable and bool(done or waiting), refused))


def _apply(choice: Choice) -> Response:
    project, form = current_project(), validated(SelectionForm)
    if form.everything.data:
        return _start_job(choice, answer_list.vote_ids(project, InboxView.from_request().filter))
    return run(choice, _ticked(form))


def run(choice: Choice, selection: Selection) -> Response:
    project = current_project()
    if len(selection.vote_ids) > _MOST_AT_ONCE[choice.action]:
        return _start_job(choice, selection.vote_ids)
    near = bulk_actions.look_up(project, choice.action, selection.vote_ids)
    with writing(project):
        votes = vote_rows.with_ids(selection.vote_ids)
        left = bulk_actions.run(current_actor(), choice, votes, near)
    unassigned = choice.action is BulkActionName.ASSIGN and choice.assignee is None
    verb = "Unassigned" if unassigned else _VERBS[choice.action]
    return _report(verb, selection, len(votes) - len(left), left, undoable=True)


def _start_job(choice: Choice, vote_ids: Sequence[int]) -> Response:
    if not vote_ids:
        raise Invalid("No vote matches these filters any more")
    packed = bulk_jobs.pack(vote_ids)
    with writing(current_project()):
        job = bulk_jobs.start(current_actor(), choice, len(vote_ids), packed)
    return show_job(job, f"Started on {text.plural(job.total, 'vote')}")


def show_job(job: BulkJob, message: str) -> Response:
    return _show(Result(message, job=job))


@blueprint.post("/approve", endpoint="approve", defaults={"action": BulkActionName.APPROVE})
@blueprint.post("/dismiss", endpoint="dismiss", defaults={"action": BulkActionName.DISMISS})
@blueprint.post("/close", endpoint="close", defaults={"action": BulkActionName.CLOSE})
@needs(Permission.REVIEW)
def decide(action: BulkActionName) -> Response:
    cause = causes.checked(current_project(), validated(SelectionForm).cause.data)
    return _apply(Choice(action, cause=cause))


@blueprint.post("/assign")
@needs(Permission.REVIEW)
def assign() -> Response:
    chosen = validated(SelectionForm).assignee.data or NONE
    user = None if chosen == NONE else members.get(current_project(), chosen).user
    return _apply(Choice(BulkActionName.ASSIGN, user))


@blueprint.post("/confirm-delete")
@needs(Permission.MANAGE)
def confirm_delete() -> str:
    form = validated(SelectionForm)
    selection = _ticked(form, deleting=True)
    return render_template(
        "inbox/confirm_delete.html",
        view=InboxView.from_request(),
        selection=selection,
        whole_answers=form.whole_answers.data,
        examples=decisions.examples_resting_on(vote_rows.with_ids(selection.vote_ids)),
    )


@blueprint.post("/delete")
@needs(Permission.MANAGE)
def delete() -> Response:
    form = validated(SelectionForm)
    selection = _ticked(form, deleting=True)
    waiting = list(selection.vote_ids)
    while step(current_project(), partial(_delete_some, waiting)):
        pass
    return _report("Deleted", selection, len(selection.vote_ids), [], undoable=False)


def _delete_some(waiting: list[int]) -> bool:
    decisions.delete(current_actor(), vote_rows.with_ids(waiting[:MAX_BATCH]))
    del waiting[:MAX_BATCH]
    return bool(waiting)
