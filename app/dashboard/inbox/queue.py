"""The list half of the desk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.dashboard.inbox.address import InboxView
from app.dashboard.inbox.rows import Row, rows_of
from app.dashboard.pages import PAGE_SIZE
from app.models.feedback import Feedback, Status
from app.models.projects import Project
from app.services.votes import queries as feedback
from app.services.votes import rollups as counts
from app.services.votes.queries import Summary


@dataclass(frozen=True)
class Queue:
    view: InboxView
    votes: list[Summary]
    counts: dict[str, int]

    @property
    def rows(self) -> list[Row]:
        return rows_of(self.votes, self.view.search)

    @property
    def total(self) -> int:
        return self.counts[self.view.tab]

    @property
    def has_next_page(self) -> bool:
        return self.view.offset + PAGE_SIZE < self.total


def ids_around(project: Project, view: InboxView) -> Sequence[int]:
    """Of the page's votes, and the first one of the next page."""
    return feedback.ids_of(project, view.filter, PAGE_SIZE + 1, view.offset, view.order)


def load(project: Project, view: InboxView) -> Queue:
    view = replace(view, base_filter=view.base_filter.with_hits())
    tabs = _tab_counts(project, view)
    if not tabs[view.tab]:
        return Queue(view.at(0), [], tabs)
    # Deciding the last items of the last page leaves nothing there.
    last_page = (tabs[view.tab] - 1) // PAGE_SIZE * PAGE_SIZE
    view = view.at(min(view.offset, last_page))
    votes = feedback.summaries(project, view.filter, PAGE_SIZE, view.offset, view.order)
    return Queue(view, votes, tabs)


def first_of(project: Project, votes: Sequence[Summary]) -> Feedback | None:
    return feedback.find(project, votes[0].public_id, with_chat=True) if votes else None


def _tab_counts(project: Project, view: InboxView) -> dict[str, int]:
    found = counts.by_status(project, view.base_filter)
    needs_answer = feedback.count(project, replace(view.base_filter, needs_answer=True))
    by_status = {status.value: found[status] for status in Status}
    return by_status | {"all": found.total(), "needs_answer": needs_answer}


def after(
    project: Project, view: InboxView, vote: Feedback, before: Sequence[int]
) -> tuple[Queue, Feedback | None]:
    """The queue once a vote is decided, and the item to open: the nearest one below, else above.

    `before` is what `ids_around` gave before the decision.
    """
    queue = load(project, view)
    listed = {other.id: other for other in queue.votes}
    position = before.index(vote.id) if vote.id in before else -1
    below, above = before[position + 1 :], before[: max(position, 0)]
    if following := [listed[key] for key in below if key in listed]:
        return queue, first_of(project, following)
    if vote.id in listed and queue.has_next_page:
        queue = load(project, view.at(view.offset + PAGE_SIZE))
        return queue, first_of(project, queue.votes)
    newcomers = [other for other in queue.votes if other.id not in before]
    remaining = [listed[key] for key in reversed(above) if key in listed]
    nearest = (newcomers if len(before) > PAGE_SIZE else []) + remaining + queue.votes
    return queue, first_of(project, nearest)
