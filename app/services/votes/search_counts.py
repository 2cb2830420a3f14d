"""Counts a search's hits by status, without reading a row for each of them."""

import numpy as np
import sqlalchemy as sa

from app.database import id_lists
from app.models.base import db
from app.models.counts import BLOCK, VoteBlock
from app.models.feedback import FeedbackType, Status
from app.models.projects import Project
from app.services.votes.feedback_filter import FeedbackFilter

# With hits in more blocks than this, reading them all is quicker than naming them.
_MAX_NAMED = 2000


def can_answer(wanted: FeedbackFilter) -> bool:
    kept = {name: getattr(wanted, name) for name in ("search", "status", "feedback_type")}
    return wanted.is_search and not wanted.row_by_row and wanted == FeedbackFilter(**kept)


def by_status(project: Project, wanted: FeedbackFilter) -> dict[Status, int]:
    hits = id_lists.parse(wanted.with_hits(project.id).hits)
    # The same form as the table's: for each block, a bit for each id.
    flags = np.zeros((hits.max(initial=0) // BLOCK + 1, 64), dtype=bool)
    flags[np.divmod(hits, BLOCK)] = True
    found = np.packbits(flags, bitorder="little").view("<i8")

    statuses = [wanted.status] if wanted.status else list(Status)
    columns = VoteBlock.block, *(_members(status, wanted.feedback_type) for status in statuses)
    query = sa.select(*map(id_lists.joined, columns))
    query = query.where(VoteBlock.project_id == project.id, VoteBlock.block < len(found))
    if len(blocks_hit := np.flatnonzero(found)) <= _MAX_NAMED:
        query = query.where(VoteBlock.block.in_(blocks_hit.tolist()))
    blocks, *members = map(id_lists.parse, db.session.execute(query).one())
    return {
        status: int(np.bitwise_count(found[blocks] & bits).sum())
        for status, bits in zip(statuses, members, strict=True)
    }


def _members(status: Status, feedback_type: FeedbackType | None) -> sa.ColumnElement[int]:
    bits = VoteBlock.__table__.c[status.value]
    return bits.bitwise_and(VoteBlock.__table__.c[feedback_type.value]) if feedback_type else bits
