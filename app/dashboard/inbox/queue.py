"""The list half of the desk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from app.dashboard.guard import current_project
from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.rows import Row, rows_of
from app.dashboard.pages import PAGE_SIZE
from app.lib import paging
from app.lib.paging import AtLeast
from app.models.feedback import Feedback, Status, key_of
from app.models.projects import Project
from app.models.topics import Topic
from app.services.topics import topics
from app.services.topics.topic_scope import Scope
from app.services.votes import answer_list
from app.services.votes import queries as vote_queries
from app.services.votes.answer_list import Entry
from app.services.votes.queries import Summary

# How far the other tabs are counted for a search that has to check each vote.
_COUNTED_ROW_BY_ROW = 100


@dataclass(frozen=True)
class Queue:
    view: InboxView
    # One vote for each answer on the page.
    votes: list[Summary]
    # Votes, by tab.
    counts: dict[str, int]
    next_page: InboxView | None = None

    @property
    def rows(self) -> list[Row]:
        return rows_of(self.votes, self.view.search)

    @property
    def total(self) -> int:
        return self.counts[self.view.tab]

    @property
    def next_topic_query(self) -> dict[str, Any]:
        scope = {name: self.view.values.get(name) for name in ("agent", "from", "to")}
        return scope | {"place": _place(self.view) + bool(self.counts["pending"])}

    @cached_property
    def topic_title(self) -> str | None:
        named = self.view.base_filter.topic_id
        topic = topics.find(current_project(), named) if named else None
        return topics.titles([topic.id]).get(topic.id) if topic else None


def _entries(project: Project, view: InboxView) -> list[Entry]:
    """The page's answers, and the first one of the next page."""
    return answer_list.entries(project, view.filter, view.order, view.start, PAGE_SIZE + 1)


def ids_around(project: Project, view: InboxView) -> Sequence[int]:
    """The keys of the page's answers, and of the first one of the next page."""
    return [entry.key for entry in _entries(project, view.for_paging(project))]


def _page_before(project: Project, view: InboxView, end: int) -> InboxView:
    if view.page <= 2:
        return view.at(1, 0)
    start = answer_list.start_before(project, view.filter, view.order, end, PAGE_SIZE)
    return view.at(view.page - 1, start)


def load(project: Project, view: InboxView, *, page_before: bool = False) -> Queue:
    view = view.for_paging(project)
    tabs = _tab_counts(project, view)
    total = tabs[view.tab]
    if not total:
        return Queue(view.at(1, 0), [], tabs)
    if page_before:
        view = _page_before(project, view, min(view.start, total))
    elif view.page > (last := (total - 1) // PAGE_SIZE + 1):
        view = view.at(last, (last - 1) * PAGE_SIZE)
    entries = _entries(project, view)
    if not entries:
        # Deciding the last items of the last page leaves nothing there.
        view = _page_before(project, view, min(view.start, total))
        entries = _entries(project, view) or _entries(project, view := view.at(1, 0))
    votes = answer_list.summaries(project, view.filter, entries[:PAGE_SIZE])
    following = None
    if len(entries) > PAGE_SIZE:
        start = answer_list.start_of(project, view.filter, view.order, entries[-1])
        following = view.at(view.page + 1, start)
    return Queue(view, votes, tabs, following)


def first_of(project: Project, votes: Sequence[Summary]) -> Feedback | None:
    return vote_queries.find(project, votes[0].public_id, with_chat=True) if votes else None


def _tab_counts(project: Project, view: InboxView) -> dict[str, int]:
    """Counts each tab's votes up to a cap, which for the open tab lies beyond its page."""
    wanted = view.base_filter
    others_cap = _COUNTED_ROW_BY_ROW if wanted.row_by_row else paging.COUNTED
    caps = dict.fromkeys([*Status, "needs_answer", "all"], others_cap)
    caps[view.tab] = paging.cap_beyond(view.start + PAGE_SIZE)
    # A narrow filter finds all of its votes in any case, so one query counts them for every tab.
    known: dict[str, int] = {}
    if wanted.is_narrow:
        by_status = vote_queries.count_by_status(project, wanted)
        known = {status: by_status[status] for status in Status} | {"all": by_status.total()}

    counts: dict[str, int] = {}
    for tab, cap in caps.items():
        if tab in known:
            counts[tab] = paging.capped(known[tab], cap)
        elif tab == "all" and not any(isinstance(counts[each], AtLeast) for each in Status):
            counts[tab] = paging.capped(sum(counts[each] for each in Status), cap)
        else:
            counts[tab] = vote_queries.count(project, replace(view, tab=tab).filter, cap=cap)
    return counts


def after(
    project: Project, view: InboxView, vote: Feedback, before: Sequence[int]
) -> tuple[Queue, Feedback | None]:
    """The queue once a vote is decided, and the item to open: the nearest one below, else above.

    `before` is what `ids_around` gave before the decision.
    """
    queue, decided = load(project, view), vote.item_key
    if not queue.votes and (onward := _next_topic(project, view)):
        return onward, first_of(project, onward.votes)
    listed = {key_of(other.id, other.message_id): other for other in queue.votes}
    position = before.index(decided) if decided in before else -1
    below, above = before[position + 1 :], before[: max(position, 0)]
    if following := [listed[key] for key in below if key in listed]:
        return queue, first_of(project, following)
    if decided in listed and queue.next_page:
        queue = load(project, queue.next_page)
        return queue, first_of(project, queue.votes)
    newcomers = [other for key, other in listed.items() if key not in before]
    remaining = [listed[key] for key in reversed(above) if key in listed]
    nearest = (newcomers if len(before) > PAGE_SIZE else []) + remaining + queue.votes
    return queue, first_of(project, nearest)


def _place(view: InboxView) -> int:
    """How many topics of their queue the reviewer has passed over."""
    given = view.values.get("place", "")
    return int(given) if given.isdecimal() and len(given) < 10 else 0


def _in_topic(view: InboxView, topic: Topic, place: int) -> InboxView:
    values = view.values | {"topic": topic.public_id, "place": str(place or "")}
    narrowed = replace(view.base_filter, topic_id=topic.public_id)
    return replace(view, values=values, base_filter=narrowed).at(1, 0)


def _next_topic(project: Project, view: InboxView) -> Queue | None:
    """A finished topic has left the queue of topics, so the next one has taken its place."""
    wanted = view.filter
    if not (wanted.topic_id and wanted.status is Status.PENDING):
        return None
    scope = Scope(wanted.since, wanted.until, wanted.agent_id)
    found = topics.in_queue_at(project, scope, _place(view))
    queue = load(project, _in_topic(view, *found)) if found else None
    return queue if queue and queue.votes else None


def around(project: Project, view: InboxView, vote: Feedback | None) -> Queue:
    """The queue to show beside a vote, which an undo may have brought back from another topic."""
    if vote and view.base_filter.topic_id and (topic := topics.of_answer(vote.message_id)):
        is_elsewhere = topic.public_id != view.base_filter.topic_id
        view = _in_topic(view, topic, _place(view)) if is_elsewhere else view
    return load(project, view)
