"""The inbox's view, all of which is in its address."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self
from urllib.parse import quote_plus

from flask import request, url_for

from app.dashboard.fields import choice_in_address
from app.dashboard.guard import current_user
from app.dashboard.pages import PAGE_SIZE, page_offset
from app.dashboard.presenting.clock import viewer_zone
from app.dashboard.presenting.filters import query_string
from app.errors import Invalid
from app.lib import times
from app.lib.limits import MAX_OFFSET, MAX_SEARCH
from app.models.feedback import FeedbackType, SignalKind, Status
from app.models.projects import Project
from app.models.suggestions import Outcome
from app.services.chats import citations
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order

_YES_OR_NO = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class InboxView:
    TABS: ClassVar = {
        "for_me": "For me",
        "pending": "Pending",
        "needs_answer": "Needs an answer",
        "auto_approved": "Auto-approved",
        "reviewed": "Reviewed",
        "dismissed": "Dismissed",
        "all": "All",
    }
    # Only links from other pages set these.
    LINKED_FILTERS: ClassVar = {
        "model": "Model: {}",
        "example": "Has a golden example",
        "decided": "Reviewed or dismissed",
        "suggestion": "Suggestion {}",
        "message": "Message {}",
        "topic": "One topic",
        "source": "Cited one source",
        "used_example": "Used an example: {}",
        "by_users": "Without the team’s marks",
        "pending_at": "Pending at {}",
        "answered_by": "By one example",
    }
    # Filters whose control is out of sight, and how each is shown while it is on.
    CHIPS: ClassVar = {
        "agent": "Agent: {}",
        "assignee": "Assignee: {}",
        "reason": "Has a reason: {}",
        "signal": "Signal: {}",
        "cause": "Cause: {}",
        "notes": "Has team notes: {}",
        "already_answered": "Already answered: {}",
        "from": "From {}",
        "to": "To {}",
        **LINKED_FILTERS,
    }

    values: dict[str, str]
    tab: str
    # Without the tab's own condition, which the other tabs' counts must not have.
    base_filter: FeedbackFilter
    order: Order
    page: int
    # Where the page starts in `answer_list`. A page of 50 answers may span many more votes.
    start: int

    @classmethod
    def from_request(cls) -> Self:
        names = ("status", "search", "sort", "type", "place", *cls.CHIPS)
        values = {name: value for name in names if (value := request.args.get(name, "").strip())}
        tab = values.get("status", "pending")
        if tab not in cls.TABS:
            raise Invalid(f"status: must be one of {', '.join(cls.TABS)}")
        order = choice_in_address("sort", Order) or Order.NEWEST
        offset = page_offset()
        start = min(max(request.args.get("start", offset, type=int), 0), MAX_OFFSET)
        view = cls(values, tab, _filter(values), order, 1, 0)
        return view.at(offset // PAGE_SIZE + 1, start)

    @property
    def filter(self) -> FeedbackFilter:
        if self.tab == "for_me":
            return replace(self.base_filter, for_user=current_user().id)
        if self.tab == "needs_answer":
            return replace(self.base_filter, needs_answer=True)
        return replace(self.base_filter, status=None if self.tab == "all" else Status(self.tab))

    @property
    def search(self) -> str | None:
        return self.values.get("search")

    @property
    def rows_before(self) -> int:
        return (self.page - 1) * PAGE_SIZE

    @property
    def is_narrowed(self) -> bool:
        return self.base_filter != FeedbackFilter()

    def at(self, page: int, start: int) -> Self:
        """Corrects the page's number if votes have gone, since each row before it needs one."""
        page = min(page, -(-start // PAGE_SIZE) + 1)
        return replace(self, page=page, start=start if page > 1 else 0)

    def for_paging(self, project: Project) -> Self:
        return replace(self, base_filter=self.base_filter.for_paging(project.id))

    @cached_property
    def _items_url(self) -> str:
        address = self.url()
        return f"{address}{'&' if '?' in address else '?'}item="

    def url_of_row(self, item: str) -> str:
        """The same as `url(item=item)`, for a list that needs fifty."""
        return self._items_url + quote_plus(item)

    def url(self, endpoint: str = "inbox.show", item: str | None = None, **changes: Any) -> str:
        """An inbox address that keeps this view, but for the changes."""
        in_path: dict[str, Any] = {"feedback_id": item} if item and endpoint != "inbox.show" else {}
        place = {"page": self.page, "start": self.start if self.start != self.rows_before else None}
        query = self.values | place | changes | {"item": None if in_path else item}
        if query["page"] == 1:
            del query["page"], query["start"]
        return url_for(endpoint, **in_path) + query_string({k: v for k, v in query.items() if v})


def _filter(values: dict[str, str]) -> FeedbackFilter:
    if len(values.get("search", "")) > MAX_SEARCH:
        raise Invalid(f"search: at most {MAX_SEARCH} characters")
    return FeedbackFilter(
        feedback_type=choice_in_address("type", FeedbackType),
        search=values.get("search"),
        agent_id=values.get("agent"),
        model=values.get("model"),
        message_id=values.get("message"),
        topic_id=values.get("topic"),
        source=citations.tag_in_address(values.get("source")),
        used_example=_YES_OR_NO.get(values.get("used_example", "")),
        by_users="by_users" in values,
        pending_at=times.since("pending_at", values.get("pending_at"), viewer_zone()),
        since=times.since("from", values.get("from"), viewer_zone()),
        until=times.until("to", values.get("to"), viewer_zone()),
        has_reason=_YES_OR_NO.get(values.get("reason", "")),
        has_notes=_YES_OR_NO.get(values.get("notes", "")),
        already_answered=_YES_OR_NO.get(values.get("already_answered", "")),
        answered_by=values.get("answered_by"),
        cause=values.get("cause"),
        signal=choice_in_address("signal", SignalKind),
        assignee=values.get("assignee"),
        has_example="example" in values,
        decided="decided" in values,
        suggestion=choice_in_address("suggestion", Outcome),
    )
