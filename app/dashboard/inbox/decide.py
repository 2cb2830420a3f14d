"""Deciding the open item."""

from collections.abc import Callable

from flask import Response
from wtforms import BooleanField, IntegerField, SelectField, SelectMultipleField, StringField
from wtforms.validators import Optional

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.inbox import bulk
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.editor import DraftForm
from app.dashboard.inbox.item import Item, Notice
from app.dashboard.inbox.rendering import Result, after_action
from app.dashboard.pages import PageBlueprint, validated
from app.dashboard.phrasings import ticked_phrasings
from app.errors import Conflict
from app.lib import text
from app.lib.limits import MAX_REASON
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.review import BulkJob
from app.models.transactions import writing
from app.services.golden import examples as golden_examples
from app.services.golden import private_details, warnings
from app.services.projects.permissions import Permission
from app.services.review import bulk_jobs, causes, decisions, drafts, inbox_actions
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("decide", "/inbox")


class DecisionForm(DraftForm):
    seen_status = SelectField(choices=list(Status), coerce=Status)
    seen_type = SelectField(choices=list(FeedbackType), coerce=FeedbackType)
    settle_all = BooleanField()
    also = SelectMultipleField(validate_choice=False, choices=())
    attach_to = StringField()
    keep_disliked = BooleanField()
    revise_version = IntegerField(validators=[Optional()])
    seen_example = StringField()
    seen_version = IntegerField(validators=[Optional()])
    separately = BooleanField()
    supersede = BooleanField()
    replace_details = BooleanField()
    cause = StringField()
    note = fields.text_area("Note", MAX_REASON)


def _decide(
    feedback_id: str, action: Callable[[Feedback, DecisionForm], str], *, move_on: bool = True
) -> Response:
    project, view, form = current_project(), InboxView.from_request(), validated(DecisionForm)
    before = queues.ids_around(project, view) if move_on else []
    try:
        with writing(project):
            vote = vote_queries.get(project, feedback_id)
            inbox_actions.check_unchanged(vote, form.seen_status.data, form.seen_type.data)
            _keep_typing(vote, form)
            result = Result(action(vote, form), undoable=True)
    except Conflict as conflict:
        with writing(project):
            vote = vote_queries.get(project, feedback_id)
            _keep_typing(vote, form)
        return after_action(queues.load(project, view), vote, notice=_notice(conflict), status=409)
    if move_on:
        queue, following = queues.after(project, view, vote, before)
        if queue.view.base_filter.topic_id != view.base_filter.topic_id:
            result = Result(f"{result.message}. On to the next topic", undoable=True)
        return after_action(queue, following, result)
    return after_action(queues.load(project, view), vote, result)


def _keep_typing(vote: Feedback, form: DecisionForm) -> None:
    typed = form.question.data or "", form.answer.data or ""
    if not form.answer.raw_data or Item(vote, current_user()).is_untouched(*typed):
        drafts.discard(vote, current_user())
    else:
        drafts.save(vote, current_user(), *typed)


def _notice(conflict: Conflict) -> Notice:
    if isinstance(conflict, warnings.WouldSupersede):
        return Notice(str(conflict), "supersede", conflict.overlaps)
    offers: dict[type, str] = {
        decisions.StillDisliked: "keep_disliked",
        decisions.WouldRevise: "revise",
    }
    return Notice(str(conflict), offers.get(type(conflict)))


def _told(verb: str, count: int) -> str:
    return verb if count == 1 else f"{verb} {text.plural(count, 'vote')}"


@blueprint.post("/<feedback_id>/approve")
@needs(Permission.REVIEW)
def approve(feedback_id: str) -> Response:
    def action(vote: Feedback, form: DecisionForm) -> str:
        project, ticked = current_project(), set(form.also.data or ()) - {feedback_id}
        also = vote_queries.find_all(project, ticked) if ticked else []
        if len(also) < len(ticked):
            raise inbox_actions.ChangedMeanwhile("A ticked item has been withdrawn or deleted")
        choice = inbox_actions.Approval(
            answer=form.answer.data if form.answer.raw_data else None,
            question=form.question.data,
            settle_all=form.settle_all.data,
            also=also,
            phrasings=ticked_phrasings(),
            attach_to=golden_examples.get(project, form.attach_to.data)
            if form.attach_to.data
            else None,
            keep_disliked=form.keep_disliked.data,
            revise_version=form.revise_version.data,
            cause=causes.checked(project, form.cause.data),
            seen_example=(form.seen_example.data or "", form.seen_version.data or 0),
            separately=form.separately.data,
            supersede=form.supersede.data,
            replace_details=form.replace_details.data,
        )
        approved = inbox_actions.approve(current_actor(), vote, choice)
        told = _told("Approved", approved.votes)
        if approved.revised:
            told += ", and revised the example"
        if details := private_details.find_in(project, approved.example):
            told += f". It contains the {details[0].kind} {details[0].text}"
        return told

    return _decide(feedback_id, action)


@blueprint.post("/<feedback_id>/dismiss")
@needs(Permission.REVIEW)
def dismiss(feedback_id: str) -> Response:
    def action(vote: Feedback, form: DecisionForm) -> str:
        actor, cause = current_actor(), causes.checked(current_project(), form.cause.data)
        count = inbox_actions.dismiss(actor, vote, form.note.data, form.settle_all.data, cause)
        return _told("Dismissed", count)

    return _decide(feedback_id, action)


@blueprint.post("/<feedback_id>/reopen")
@needs(Permission.REVIEW)
def reopen(feedback_id: str) -> Response:
    """Back to pending, from dismissed or from reviewed."""

    def action(vote: Feedback, _form: DecisionForm) -> str:
        dismissed = vote.status is Status.DISMISSED
        inbox_actions.back_to_pending(current_actor(), vote)
        return "Restored to pending" if dismissed else "Reopened"

    return _decide(feedback_id, action, move_on=False)


@blueprint.post("/undo")
@needs(Permission.REVIEW)
def undo_latest() -> Response:
    project, view = current_project(), InboxView.from_request()
    outcome: Feedback | BulkJob | Conflict
    with writing(project):
        try:
            outcome = bulk_jobs.undo_latest(current_actor())
        except Conflict as conflict:
            outcome = conflict
    if isinstance(outcome, Conflict):
        raise outcome
    if isinstance(outcome, BulkJob):
        return bulk.hand_to_worker(outcome, "Undoing the bulk action")
    return after_action(queues.around(project, view, outcome), outcome, Result("Undone"))
