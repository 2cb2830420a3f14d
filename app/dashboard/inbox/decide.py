"""Deciding the open item."""

from collections.abc import Callable

from flask import Response
from wtforms import BooleanField, IntegerField, SelectField, SelectMultipleField, StringField
from wtforms.validators import Optional

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.editor import DraftForm
from app.dashboard.inbox.item import Item, Notice
from app.dashboard.inbox.rendering import Result, after_action
from app.dashboard.pages import PageBlueprint, validated
from app.errors import Conflict
from app.lib import text
from app.lib.limits import MAX_REASON
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.transactions import writing
from app.services.golden import examples as golden
from app.services.projects.permissions import Permission
from app.services.review import decisions as review
from app.services.review import drafts, undo
from app.services.review import inbox_actions as decisions
from app.services.votes import queries as feedback

blueprint = PageBlueprint("decide", "/inbox")


class DecisionForm(DraftForm):
    seen_status = SelectField(choices=list(Status), coerce=Status)
    seen_type = SelectField(choices=list(FeedbackType), coerce=FeedbackType)
    settle_all = BooleanField()
    also = SelectMultipleField(validate_choice=False, choices=())
    attach_to = StringField()
    keep_disliked = BooleanField()
    revise_version = IntegerField(validators=[Optional()])
    note = fields.text_area("Note", MAX_REASON)


def _decide(
    feedback_id: str, action: Callable[[Feedback, DecisionForm], str], *, move_on: bool = True
) -> Response:
    project, view, form = current_project(), InboxView.from_request(), validated(DecisionForm)
    before = queues.ids_around(project, view) if move_on else []
    try:
        with writing(project):
            vote = feedback.get(project, feedback_id)
            decisions.check_unchanged(vote, form.seen_status.data, form.seen_type.data)
            _keep_typing(vote, form)
            result = Result(action(vote, form), undoable=True)
    except Conflict as conflict:
        with writing(project):
            vote = feedback.get(project, feedback_id)
            _keep_typing(vote, form)
        return after_action(queues.load(project, view), vote, notice=_notice(conflict), status=409)
    if move_on:
        return after_action(*queues.after(project, view, vote, before), result)
    return after_action(queues.load(project, view), vote, result)


def _keep_typing(vote: Feedback, form: DecisionForm) -> None:
    typed = form.question.data or "", form.answer.data or ""
    if not form.answer.raw_data or Item(vote, current_user()).is_untouched(*typed):
        drafts.discard(vote, current_user())
    else:
        drafts.save(vote, current_user(), *typed)


def _notice(conflict: Conflict) -> Notice:
    offers: dict[type, str] = {review.StillDisliked: "keep_disliked", review.WouldRevise: "revise"}
    return Notice(str(conflict), offers.get(type(conflict)))


def _told(verb: str, count: int) -> str:
    return verb if count == 1 else f"{verb} {text.plural(count, 'vote')}"


@blueprint.post("/<feedback_id>/approve")
@needs(Permission.REVIEW)
def approve(feedback_id: str) -> Response:
    def action(vote: Feedback, form: DecisionForm) -> str:
        project, ticked = current_project(), set(form.also.data or ()) - {feedback_id}
        also = feedback.find_all(project, ticked) if ticked else []
        if len(also) < len(ticked):
            raise decisions.Overtaken("A ticked item has been withdrawn or deleted")
        choice = decisions.Approval(
            answer=form.answer.data if form.answer.raw_data else None,
            question=form.question.data,
            settle_all=form.settle_all.data,
            also=also,
            attach_to=golden.get(project, form.attach_to.data) if form.attach_to.data else None,
            keep_disliked=form.keep_disliked.data,
            revise_version=form.revise_version.data,
        )
        return _told("Approved", decisions.approve(current_actor(), vote, choice))

    return _decide(feedback_id, action)


@blueprint.post("/<feedback_id>/dismiss")
@needs(Permission.REVIEW)
def dismiss(feedback_id: str) -> Response:
    def action(vote: Feedback, form: DecisionForm) -> str:
        count = decisions.dismiss(current_actor(), vote, form.note.data, form.settle_all.data)
        return _told("Dismissed", count)

    return _decide(feedback_id, action)


@blueprint.post("/<feedback_id>/reopen")
@needs(Permission.REVIEW)
def reopen(feedback_id: str) -> Response:
    """Back to pending, from dismissed or from reviewed."""

    def action(vote: Feedback, _form: DecisionForm) -> str:
        dismissed = vote.status is Status.DISMISSED
        with undo.recording(current_actor(), [vote]):
            (review.restore if dismissed else review.reopen)(current_actor(), vote)
        return "Restored to pending" if dismissed else "Reopened"

    return _decide(feedback_id, action, move_on=False)


@blueprint.post("/undo")
@needs(Permission.REVIEW)
def undo_latest() -> Response:
    project, view = current_project(), InboxView.from_request()
    outcome: Feedback | Conflict
    with writing(project):
        try:
            outcome = undo.undo_latest(current_actor(), current_user())
        except Conflict as conflict:
            outcome = conflict
    if isinstance(outcome, Conflict):
        raise outcome
    return after_action(queues.load(project, view), outcome, Result("Undone"))
