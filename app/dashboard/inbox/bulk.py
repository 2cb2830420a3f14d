"""Acting on the ticked items. Assigning or deleting the open item is the same, with one."""

from collections.abc import Callable, Sequence
from functools import partial

from flask import Response, render_template, request
from flask_wtf import FlaskForm
from wtforms import SelectMultipleField, StringField
from wtforms.validators import InputRequired

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.rendering import Result, after_action
from app.dashboard.pages import PageBlueprint, validated
from app.lib import text
from app.lib.limits import MAX_BATCH
from app.models.feedback import Feedback
from app.models.transactions import writing
from app.services.projects.permissions import Actor, Permission
from app.services.review import decisions as review
from app.services.review import inbox_actions as decisions
from app.services.staff import members
from app.services.votes import queries as feedback
from app.services.votes.feedback_filter import NONE

blueprint = PageBlueprint("bulk", "/inbox/selected")


class SelectionForm(FlaskForm):  # type: ignore[misc]
    selected = SelectMultipleField(
        "Selection", [InputRequired("Tick at least one item")], choices=(), validate_choice=False
    )
    assignee = StringField()


def _ticked(form: SelectionForm) -> Sequence[Feedback]:
    return feedback.find_all(current_project(), (form.selected.data or [])[:MAX_BATCH])


def _report(
    verb: str,
    form: SelectionForm,
    found: int,
    refused: Sequence[tuple[Feedback, str]],
    undoable: bool,
) -> Response:
    project, done = current_project(), found - len(refused)
    message = f"{verb} {text.plural(done, 'vote')}"
    if gone := len(set(form.selected.data or ())) - found:
        message += f"; {gone} had been withdrawn or deleted"
    queue = queues.load(project, InboxView.from_request())
    still_open = feedback.find(project, request.form.get("open_item", ""))
    opened = still_open or queues.first_of(project, queue.votes)
    return after_action(queue, opened, Result(message, undoable and done > 0, refused))


def _apply(verb: str, action: Callable[[Actor, Feedback], object]) -> Response:
    form = validated(SelectionForm)
    with writing(current_project()):
        votes = _ticked(form)
        refused = decisions.for_each(current_actor(), votes, action)
    return _report(verb, form, len(votes), refused, undoable=True)


@blueprint.post("/approve")
@needs(Permission.REVIEW)
def approve() -> Response:
    return _apply("Approved", decisions.approve_as_it_stands)


@blueprint.post("/dismiss")
@needs(Permission.REVIEW)
def dismiss() -> Response:
    return _apply("Dismissed", review.dismiss)


@blueprint.post("/assign")
@needs(Permission.REVIEW)
def assign() -> Response:
    chosen = validated(SelectionForm).assignee.data or NONE
    user = None if chosen == NONE else members.get(current_project(), chosen).user
    return _apply("Assigned" if user else "Unassigned", partial(review.assign, assignee=user))


@blueprint.post("/confirm-delete")
@needs(Permission.MANAGE)
def confirm_delete() -> str:
    votes = _ticked(validated(SelectionForm))
    return render_template(
        "inbox/confirm_delete.html",
        view=InboxView.from_request(),
        votes=votes,
        examples=review.examples_resting_on(votes),
    )


@blueprint.post("/delete")
@needs(Permission.MANAGE)
def delete() -> Response:
    form = validated(SelectionForm)
    with writing(current_project()):
        votes = _ticked(form)
        for vote in votes:
            review.delete(current_actor(), vote)
    return _report("Deleted", form, len(votes), [], undoable=False)
