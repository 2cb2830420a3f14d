"""What each line of the queue says."""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from app.dashboard.presenting.highlights import excerpt
from app.lib import text
from app.models.feedback import SignalKind
from app.services.votes import answer_signals
from app.services.votes.queries import Summary

_LENGTH = 110


@dataclass(frozen=True, slots=True)
class Row:
    vote: Summary
    # It is on the same answer as the row above.
    repeats: bool
    line: Markup | None
    signals: dict[SignalKind, int] | None


def rows_of(votes: Sequence[Summary], search: str | None) -> list[Row]:
    signals = answer_signals.by_message(vote.message_id for vote in votes)
    rows, above = [], None
    for vote in votes:
        repeats = vote.message_id is not None and vote.message_id == above
        shown = None if repeats else signals.get(vote.message_id)
        rows.append(Row(vote, repeats, _line(vote, repeats, search), shown))
        above = vote.message_id
    return rows


def _line(vote: Summary, repeats: bool, search: str | None) -> Markup | None:
    """The reason, unless there is none or only the answer has a hit."""
    reason = Markup(f"“{excerpt(vote.reason, _LENGTH, search)}”") if vote.reason else None
    if repeats:
        return reason or Markup("Same answer, no reason given")
    if reason and (not search or "<mark>" in reason):
        return reason
    answer = excerpt(text.without_reasoning(vote.answer or ""), _LENGTH, search)
    return answer if "<mark>" in answer else reason or answer or None
