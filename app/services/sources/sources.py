"""The sources that the bot cited, ranked by the dislikes of the answers that used them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.database import bulk
from app.errors import NotFound
from app.lib.paging import Page
from app.models.base import db
from app.models.chats import Message
from app.models.counts import AnswerSource, Dimension
from app.models.knowledge import SourceFix
from app.models.projects import Project
from app.services.chats import citations
from app.services.chats.citations import Citation, CitedDocument
from app.services.counts import daily_counts
from app.services.counts.daily_counts import Counts
from app.services.votes.feedback_filter import FeedbackFilter


@dataclass(frozen=True)
class Source:
    tag: int
    # How the latest answer that used it cited it.
    citation: Citation
    document: CitedDocument | None
    fix: SourceFix | None
    counts: Counts

    @property
    def name(self) -> str:
        return citations.name_of(self.citation) or ""

    @property
    def title(self) -> str | None:
        return citations.field(self.citation, "title") or (self.document and self.document.title)

    @property
    def url(self) -> str | None:
        return citations.field(self.citation, "url") or (self.document and self.document.url)

    @property
    def needs_fixing(self) -> bool:
        return bool(self.fix and self.fix.marked_at)

    @property
    def changed_at(self) -> datetime | None:
        """When its document's text last changed, or someone said that it was fixed."""
        edited = self.document.text_changed_at if self.document else None
        return max(filter(None, (edited, self.fix.fixed_at if self.fix else None)), default=None)


def count(
    project: Project, scope: FeedbackFilter, among: Sequence[int] | None = None
) -> defaultdict[int, Counts]:
    """Counts the answers that cited each source, or each of these, and their votes."""
    wanted = None if among is None else list(map(str, among))
    found = daily_counts.by(project, Dimension.SOURCE, scope, wanted)
    return defaultdict(Counts, {int(tag): counts for tag, counts in found.items()})


def ranked(
    project: Project,
    scope: FeedbackFilter,
    limit: int,
    offset: int = 0,
    among: Sequence[int] | None = None,
) -> Page[Source]:
    """Lists the period's sources or, cited in it or not, those whose tags are `among`."""
    counts = count(project, scope, among)
    tags = list(counts if among is None else among)
    tags.sort(key=lambda t: (-counts[t].negative, counts[t].positive, -counts[t].answers, t))
    items = _described(project, {tag: counts[tag] for tag in tags[offset : offset + limit]})
    return Page(items, len(tags), limit, offset)


def get(project: Project, tag: int, scope: FeedbackFilter | None = None) -> Source:
    """Without a period, its counts are left at zero."""
    counts = count(project, scope, [tag])[tag] if scope else Counts()
    if found := _described(project, {tag: counts}):
        return found[0]
    raise NotFound("No recorded answer cites this source")


def _described(project: Project, counts: Mapping[int, Counts]) -> list[Source]:
    cited = _latest_citations(project, list(counts))
    tags = [tag for tag in counts if tag in cited]
    documents = citations.documents_of(project.id, [cited[tag] for tag in tags])
    query = sa.select(SourceFix).filter_by(project_id=project.id).where(SourceFix.tag.in_(tags))
    fixes = {fix.tag: fix for fix in db.session.scalars(query)}
    return [
        Source(tag, cited[tag], document, fixes.get(tag), counts[tag])
        for tag, document in zip(tags, documents, strict=True)
    ]


_LATEST_ANSWER = sa.select(Message.sources).where(
    Message.project_id == sa.bindparam("project"),
    Message.id
    == sa.select(sa.func.max(AnswerSource.message_id))
    .filter_by(project_id=sa.bindparam("project"), tag=sa.bindparam("tag"))
    .scalar_subquery(),
)


def _latest_citations(project: Project, tags: Sequence[int]) -> dict[int, Citation]:
    """Names are read from the answers and stored nowhere else, so they are erased with them."""
    return {
        tag: citation
        for tag in tags
        for (cited,) in bulk.fetch(_LATEST_ANSWER, project=project.id, tag=tag)
        if (citation := citations.by_tag(cited).get(tag))
    }
