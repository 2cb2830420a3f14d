"""What each line of the queue says."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from app.dashboard.presenting.highlights import excerpt, markdown_excerpt
from app.lib import text
from app.models.feedback import SignalKind, key_of
from app.services.golden import proposals
from app.services.votes import signals, tallies
from app.services.votes.queries import Summary
from app.services.votes.tallies import Tally

_LENGTH = 110


@dataclass(frozen=True, slots=True)
class Row:
    vote: Summary
    # All votes on the answer, if it has several.
    tally: Tally | None
    line: Markup | None
    signals: dict[SignalKind, int] | None
    # A draft has been handed over with it.
    has_draft: bool


def rows_of(votes: Sequence[Summary], search: str | None) -> list[Row]:
    sent = signals.by_message(vote.message_id for vote in votes)
    shared = [vote.message_id for vote in votes if vote.has_other_votes]
    counted = tallies.by_message(shared) if shared else {}
    drafted = proposals.for_items([key_of(vote.id, vote.message_id) for vote in votes])
    return [
        Row(
            vote,
            counted.get(vote.message_id),
            _line(vote, search),
            sent.get(vote.message_id),
            key_of(vote.id, vote.message_id) in drafted,
        )
        for vote in votes
    ]


def _line(vote: Summary, search: str | None) -> Markup | None:
    """The reason, unless there is none or only the answer has a hit."""
    reason = Markup(f"“{excerpt(vote.reason, _LENGTH, search)}”") if vote.reason else None
    if reason and (not search or "<mark>" in reason):
        return reason
    answer = markdown_excerpt(text.without_reasoning(vote.answer or ""), _LENGTH, search)
    return answer if "<mark>" in answer else reason or answer or None
