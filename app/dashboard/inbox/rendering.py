"""The desk as a whole page, or as the parts that htmx swaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flask import Response, render_template
from htmx_flask import make_response

from app.dashboard.guard import current_project, current_user
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.item import Item, Notice
from app.dashboard.inbox.queue import Queue
from app.dashboard.pages import from_htmx, go
from app.models.feedback import Feedback
from app.models.review import BulkJob
from app.services.review import presence
from app.services.staff import members


@dataclass(frozen=True)
class Result:
    """What to tell the reviewer about the action that they just took."""

    message: str
    undoable: bool = False
    refused: Sequence[tuple[Feedback, str]] = ()
    job: BulkJob | None = None
    # The public id of the example that was just approved, which may answer other votes too.
    approved: str | None = None


def context(view: InboxView, vote: Feedback | None, notice: Notice | None = None) -> dict[str, Any]:
    return {
        "view": view,
        "item": Item(vote, current_user(), notice) if vote else None,
        "reviewers": members.reviewers(current_project()),
        "heartbeat_seconds": presence.HEARTBEAT_SECONDS,
    }


def after_action(
    queue: Queue,
    vote: Feedback | None,
    result: Result | None = None,
    notice: Notice | None = None,
    status: int = 200,
) -> Response:
    """The list, the counts and the open item together, in answer to one request."""
    address = queue.view.url(item=vote.public_id if vote else None)
    if not from_htmx():
        told = notice or result
        page: Response = make_response(go(address, told.message if told else None))
        return page
    values = context(queue.view, vote, notice)
    parts = render_template("inbox/update.html", queue=queue, result=result, opened=True, **values)
    response: Response = make_response(parts, status, replace_url=address)
    return response
