"""Beside the open item: the examples that answer it, and other feedback that asks the same."""

from flask import render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.inbox.address import InboxView
from app.dashboard.pages import PAGE_SIZE, PageBlueprint
from app.lib import text
from app.lib.limits import MAX_OFFSET
from app.models.feedback import Feedback
from app.services.golden import matching
from app.services.projects.permissions import Permission
from app.services.review import answer_examples
from app.services.topics import grouping, topic_votes, topics
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("related", "/inbox/<feedback_id>")

_EXAMPLES = 2
# Above the bot's floor: a panel that nearly always has something to say stops being read.
_WORTH_A_LOOK = 0.5
_MAX_TRIES = 5


@blueprint.get("/related")
@needs(Permission.VIEW)
def panel(feedback_id: str) -> str:
    vote = vote_queries.find(current_project(), feedback_id)
    if vote is None:
        return ""
    tries, waiting = request.args.get("tries", 0, type=int), grouping.is_waiting(vote)
    # The example that the item shows at its top.
    at_the_top = request.args.get("besides")
    # An approved answer is the better start, and old likes may be for the very text it corrected.
    topic = topics.of_answer(vote.message_id) if vote.is_negative and not at_the_top else None
    disliked = text.usable_answer(vote.message.answer if vote.message else None)
    return render_template(
        "inbox/related.html",
        best=topic and topic_votes.best_liked(topic, other_than=disliked),
        view=InboxView.from_request(),
        id=feedback_id,
        matches=_examples_for(vote, at_the_top),
        others=topic_votes.asking_the_same(vote, PAGE_SIZE),
        ticked=request.args.getlist("also"),
        next_try=tries + 1 if waiting and tries < _MAX_TRIES else None,
    )


@blueprint.get("/votes")
@needs(Permission.VIEW)
def more_votes(feedback_id: str) -> str:
    """The next votes on the same answer, after those that the item shows."""
    vote = vote_queries.get(current_project(), feedback_id)
    shown = min(max(request.args.get("shown", 1, type=int), 1), MAX_OFFSET)
    votes = vote_queries.others_on_answer(vote, PAGE_SIZE + 1, offset=shown - 1)
    return render_template(
        "inbox/vote_list.html",
        view=InboxView.from_request(),
        vote=vote,
        votes=votes[:PAGE_SIZE],
        shown=shown + PAGE_SIZE if len(votes) > PAGE_SIZE else None,
    )


def _examples_for(vote: Feedback, at_the_top: str | None) -> list[matching.Match]:
    question = text.none_if_blank(vote.message.question if vote.message else None)
    own = answer_examples.made_from(vote)
    if question is None or (own and own.is_served):
        return []
    # One that the bot drew on is worth a look, however weak the match.
    used = (vote.message.golden_example_ids if vote.message else None) or ()
    found = matching.match(current_project(), question, _EXAMPLES + 1, agent_id=vote.agent_id)
    return [
        match
        for match in found
        if match.example.public_id != at_the_top
        and (match.score >= _WORTH_A_LOOK or match.example.public_id in used)
    ][:_EXAMPLES]
