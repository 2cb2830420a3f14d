"""Looking through the inbox."""

from flask import Response, g, render_template, request, url_for
from flask.typing import ResponseReturnValue
from htmx_flask import make_response
from htmx_flask import request as htmx_request

from app.dashboard.connect import start_page
from app.dashboard.guard import current_actor, current_project, current_user, needs
from app.dashboard.inbox import queue as queues
from app.dashboard.inbox import rendering
from app.dashboard.inbox.address import InboxView
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, from_htmx, go
from app.models.feedback import Feedback, SignalKind
from app.models.staff import StaffUser
from app.services.counts import daily_counts
from app.services.projects.permissions import Permission
from app.services.review import bulk_jobs, causes, hand_overs
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter

blueprint = PageBlueprint("inbox", "")
menu_entry = MenuEntry("main", 10, "Inbox", "inbox.show", icon="inbox")


@blueprint.app_template_global()
def waiting_for_me() -> tuple[int, int]:
    """The items of the inbox, and the proposals of the library, that wait for this reviewer."""
    if "waiting_for_me" not in g:
        may_review = current_actor().can(Permission.REVIEW)
        g.waiting_for_me = (
            hand_overs.count_for(current_project(), current_user()) if may_review else (0, 0)
        )
    counts: tuple[int, int] = g.waiting_for_me
    return counts


@blueprint.get("/")
@needs(Permission.VIEW)
def project_home() -> ResponseReturnValue:
    return go(start_page(current_project()))


@blueprint.get("/inbox")
@needs(Permission.VIEW)
def show() -> ResponseReturnValue:
    project, view, named = current_project(), InboxView.from_request(), request.args.get("item")
    if named and from_htmx() and htmx_request.htmx.target == "item":
        vote = vote_queries.get(project, named, with_chat=True)
        return render_template("inbox/item.html", **rendering.context(view, vote))

    queue = queues.load(project, view, page_before="back" in request.args)
    if (
        not queue.counts["all"]
        and not view.is_narrowed
        and view.tab != "for_me"
        and not from_htmx()
    ):
        return render_template("inbox/first_steps.html")
    opened = _item_to_open(queue, named)
    values = rendering.context(queue.view, opened)
    values.update(queue=queue, opened=bool(named))
    if from_htmx():
        address = queue.view.url(item=opened.public_id if named and opened else None)
        parts: Response = make_response(
            render_template("inbox/update.html", **values), push_url=address
        )
        return parts
    values["job"] = bulk_jobs.newest(current_actor())
    return render_template("inbox/page.html", **_filter_choices(values["reviewers"]), **values)


def _filter_choices(reviewers: list[StaffUser]) -> dict[str, list[tuple[str, str]]]:
    return {
        "agent_choices": [
            (agent, agent) for agent in daily_counts.agents_with_votes(current_project())
        ],
        "signal_choices": [(kind, kind.replace("_", " ").capitalize()) for kind in SignalKind],
        "cause_choices": [(cause, cause) for cause in causes.of_project(current_project())],
        "colleagues": [
            (user.public_id, user.email) for user in reviewers if user is not current_user()
        ],
    }


def _item_to_open(queue: queues.Queue, named: str | None) -> Feedback | None:
    if named in (None, "first", "last"):
        named = queue.votes[-1 if named == "last" else 0].public_id if queue.votes else None
    return vote_queries.find(current_project(), named, with_chat=True) if named else None


@blueprint.get("/inbox/first-vote")
@needs(Permission.VIEW)
def await_first_vote() -> ResponseReturnValue:
    arrived = vote_queries.summaries(current_project(), FeedbackFilter(), limit=1, offset=0)
    if not arrived:
        return "", 204
    return go(url_for(".show", status=arrived[0].status.value), "Your first vote has arrived")
