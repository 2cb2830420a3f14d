"""Beside the open item: the examples that answer it, and other feedback that asks the same."""

from flask import render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.inbox.address import InboxView
from app.dashboard.pages import PAGE_SIZE, PageBlueprint
from app.jobs.queue import enqueue
from app.jobs.topics import group_votes
from app.lib import text
from app.models.feedback import Feedback
from app.services.golden import matching
from app.services.insights import grouping
from app.services.insights import topic_votes as topics
from app.services.projects.permissions import Permission
from app.services.review import decisions as review
from app.services.review import transitions as review_state
from app.services.votes import queries as feedback

blueprint = PageBlueprint("related", "/inbox/<feedback_id>")

_EXAMPLES = 2
# Above the bot's floor: a panel that nearly always has something to say stops being read.
_WORTH_A_LOOK = 0.5
_MAX_TRIES = 5


@blueprint.get("/related")
@needs(Permission.VIEW)
def panel(feedback_id: str) -> str:
    vote = feedback.find(current_project(), feedback_id)
    if vote is None:
        return ""
    tries, waiting = request.args.get("tries", 0, type=int), grouping.is_waiting(vote)
    if waiting and not tries:
        enqueue(group_votes, True)
    return render_template(
        "inbox/related.html",
        view=InboxView.from_request(),
        id=feedback_id,
        matches=_examples_for(vote),
        others=topics.asking_the_same(vote, PAGE_SIZE),
        ticked=request.args.getlist("also"),
        tick_all=request.args.get("tick"),
        has_siblings=review.count_others_awaiting(vote) > 0,
        next_try=tries + 1 if waiting and tries < _MAX_TRIES else None,
    )


def _examples_for(vote: Feedback) -> list[matching.Match]:
    question = text.none_if_blank(vote.message.question if vote.message else None)
    own = review_state.example_for(vote)
    if question is None or (own and not own.is_auto):
        return []
    return matching.match(
        current_project(), question, _EXAMPLES, _WORTH_A_LOOK, agent_id=vote.agent_id
    )
