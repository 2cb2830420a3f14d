"""Deciding the open item."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from flask import Response
from wtforms import BooleanField, SelectField, SelectMultipleField, StringField

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.inbox import bulk
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.editor import ChoiceForm
from app.dashboard.inbox.item import Item, Notice
from app.dashboard.inbox.rendering import Result, after_action
from app.dashboard.library.phrasings import ticked_phrasings
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.errors import Conflict
from app.lib import text
from app.lib.limits import MAX_REASON
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.review import BulkJob
from app.services.golden import private_details, warnings
from app.services.projects.permissions import Permission
from app.services.review import bulk_jobs, causes, decisions, drafts, inbox_actions
from app.services.review.approval import Effect
from app.services.review.inbox_actions import Extras
from app.services.review.served_answers import Near
from app.services.staff import members
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import NONE

blueprint = PageBlueprint("decide", "/inbox")

_EFFECTS = {
    Effect.ADD: "",
    Effect.JOIN: ". The example’s answer stays",
    Effect.REVISE: ", and revised the example",
    Effect.SUPERSEDE: ", in place of the other example",
}


class DecisionForm(ChoiceForm):
    seen_status = SelectField(choices=list(Status), coerce=Status)
    seen_type = SelectField(choices=list(FeedbackType), coerce=FeedbackType)
    # The edition of the proposal that the editor started from.
    seen_proposal = StringField()
    also = SelectMultipleField(validate_choice=False, choices=())
    keep_disliked = BooleanField()
    supersede = BooleanField()
    cause = StringField()
    note = fields.text_area("Note", MAX_REASON)
    assignee = StringField()

    def extras(self, vote: Feedback) -> Extras:
        project, ticked = current_project(), set(self.also.data or ()) - {vote.public_id}
        also = vote_queries.find_all(project, ticked) if ticked else []
        if len(also) < len(ticked):
            raise inbox_actions.ChangedMeanwhile("A ticked item has been withdrawn or deleted")
        return Extras(
            also=also,
            ticked=ticked_phrasings(),
            teach=bool(self.attach_to.data),
            cause=causes.checked(project, self.cause.data),
            keep_disliked=self.keep_disliked.data,
            supersede=self.supersede.data,
        )


@dataclass(frozen=True)
class _Press:
    """A decision's request, with what had to be looked up before its transaction."""

    vote: Feedback
    form: DecisionForm
    near: Near | None
    has_typing: bool


def _decide(
    feedback_id: str,
    action: Callable[[_Press], Result],
    *,
    plans: bool = False,
    move_on: bool = True,
) -> Response:
    project, view, form = current_project(), InboxView.from_request(), validated(DecisionForm)
    before = queues.ids_around(project, view) if move_on else []
    item = Item(vote_queries.get(project, feedback_id), current_user())
    typed = form.question.data or "", form.answer.data or ""
    has_typing = bool(form.answer.raw_data) and not item.is_untouched(*typed)
    near = item.near(form.question.data) if plans else None
    press = _Press(item.vote, form, near, has_typing)
    try:
        with writing(project):
            vote = vote_queries.get(project, feedback_id)
            inbox_actions.check_unchanged(
                vote, form.seen_status.data, form.seen_type.data, form.seen_proposal.data
            )
            _keep_typing(press)
            result = action(press)
    except Conflict as conflict:
        with writing(project):
            vote = vote_queries.get(project, feedback_id)
            _keep_typing(press)
        return after_action(queues.load(project, view), vote, notice=_notice(conflict), status=409)
    if not move_on:
        return after_action(queues.load(project, view), vote, result)
    queue, following = queues.after(project, view, vote, before)
    if queue.view.base_filter.topic_id != view.base_filter.topic_id:
        result = replace(result, message=f"{result.message}. On to the next topic")
    return after_action(queue, following, result)


def _keep_typing(press: _Press) -> None:
    if press.has_typing:
        question, answer = press.form.question.data or "", press.form.answer.data or ""
        drafts.save(press.vote, current_user(), question, answer)
    else:
        drafts.discard(press.vote, current_user())


def _notice(conflict: Conflict) -> Notice:
    if isinstance(conflict, inbox_actions.WouldChangeServed):
        return Notice(str(conflict), "choose", plan=conflict.plan)
    if isinstance(conflict, warnings.WouldSupersede):
        return Notice(str(conflict), "supersede", conflict.overlaps)
    is_disliked = isinstance(conflict, decisions.StillDisliked)
    return Notice(str(conflict), "keep_disliked" if is_disliked else None)


def _told(verb: str, count: int) -> str:
    return verb if count <= 1 else f"{verb} {text.plural(count, 'vote')}"


@blueprint.post("/<feedback_id>/approve")
@needs(Permission.REVIEW)
def approve(feedback_id: str) -> Response:
    def action(press: _Press) -> Result:
        choice, extras = press.form.choice(), press.form.extras(press.vote)
        plan, example, votes = inbox_actions.approve(
            current_actor(), press.vote, choice, press.near, extras
        )
        if example.is_proposal:
            to = example.assignee.email if example.assignee else "your colleagues"
            return Result(f"Sent to {to} for sign-off", undoable=True)
        told = _told("Closed" if plan.effect is Effect.JOIN else "Approved", votes)
        told += _EFFECTS[plan.effect]
        if details := private_details.find_in(current_project(), example):
            told += f". It contains the {details[0].kind} {details[0].text}"
        return Result(told, undoable=True, approved=example.public_id)

    return _decide(feedback_id, action, plans=True)


@blueprint.post("/<feedback_id>/hand-over")
@needs(Permission.REVIEW)
def hand_over(feedback_id: str) -> Response:
    """Gives the item to a colleague with the editor's text, or takes it for oneself."""
    chosen = validated(DecisionForm).assignee.data or NONE
    to = None if chosen == NONE else members.get(current_project(), chosen).user
    is_for_a_colleague = to not in (None, current_user())

    def action(press: _Press) -> Result:
        draft = press.form.choice() if press.has_typing and is_for_a_colleague else None
        extras = press.form.extras(press.vote)
        inbox_actions.hand_over(
            current_actor(), press.vote, to, press.form.note.data, draft, press.near, extras
        )
        told = f"Sent to {to.email}" if to and is_for_a_colleague else "It is yours"
        return Result(told if to else "Unassigned", undoable=True)

    return _decide(feedback_id, action, plans=True, move_on=is_for_a_colleague)


@blueprint.post("/<feedback_id>/dismiss")
@needs(Permission.REVIEW)
def dismiss(feedback_id: str) -> Response:
    def action(press: _Press) -> Result:
        cause = causes.checked(current_project(), press.form.cause.data)
        count = inbox_actions.dismiss(current_actor(), press.vote, press.form.note.data, cause)
        return Result(_told("Dismissed", count), undoable=True)

    return _decide(feedback_id, action)


@blueprint.post("/<feedback_id>/reopen")
@needs(Permission.REVIEW)
def reopen(feedback_id: str) -> Response:
    """Back to pending, from dismissed or from reviewed."""

    def action(press: _Press) -> Result:
        example = press.vote.golden_example
        verb = "Restored" if press.vote.status is Status.DISMISSED else "Reopened"
        told = _told(verb, inbox_actions.back_to_pending(current_actor(), press.vote))
        if example:
            told += f". Its example is {'still' if example.is_served else 'no longer'} served"
        return Result(told, undoable=True)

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
        return bulk.show_job(outcome, "Undoing the bulk action")
    return after_action(queues.around(project, view, outcome), outcome, Result("Undone"))
