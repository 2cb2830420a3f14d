"""What a person should be told about an example that they approve or write."""

from collections.abc import Sequence
from typing import NamedTuple

from app.errors import Conflict
from app.lib import text
from app.models.base import db
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.services.golden import private_details
from app.services.webhooks.change_log import Loss

_QUOTED = 120
_MAX_LISTED = 10
_FOLLOW_UP = (
    "Its question leans on earlier turns, so it is never more than a related match. "
    "Reword the question, or set needs_context to false."
)


class Overlap(NamedTuple):
    """Another example that had one of this example's phrasings. It outlives a rollback."""

    rival_id: str
    rival_answer: str | None
    phrasing: str
    rival_wins: bool
    # Whether the loser has no phrasing left.
    superseded: bool


class WouldSupersede(Conflict):
    def __init__(self, overlaps: Sequence[Overlap]) -> None:
        super().__init__("Another example already answers this question")
        self.overlaps = overlaps


def _overlaps(example: GoldenExample, losses: Sequence[Loss], with_auto: bool) -> list[Overlap]:
    found = []
    for loss in losses:
        if example.id in (loss.loser_id, loss.winner_id):
            lost = loss.loser_id == example.id
            rival = db.session.get(GoldenExample, loss.winner_id if lost else loss.loser_id)
            if rival and (with_auto or not rival.is_auto):
                asked = text.shorten(loss.phrasing, _QUOTED)
                found.append(Overlap(rival.public_id, rival.answer, asked, lost, loss.superseded))
    return found


def ask_first(example: GoldenExample, losses: Sequence[Loss]) -> None:
    """Call it after the change and before the commit. Auto examples give way unasked."""
    if overlaps := _overlaps(example, losses, with_auto=False):
        raise WouldSupersede(overlaps[:_MAX_LISTED])


def about(project: Project, example: GoldenExample, losses: Sequence[Loss]) -> list[str]:
    """Whole sentences, for the API's replies."""
    sentences = [_sentence(each) for each in _overlaps(example, losses, with_auto=True)]
    if example.is_proposal:
        sentences.append("It is a proposal, and changes nothing until someone approves it.")
    if example.needs_context:
        sentences.append(_FOLLOW_UP)
    details = private_details.find_in(project, example)[:_MAX_LISTED]
    return sentences + [f"It contains the {detail.kind} {detail.text}." for detail in details]


def _sentence(overlap: Overlap) -> str:
    rival, asked = f"example {overlap.rival_id}", f"“{overlap.phrasing}”"
    if overlap.rival_wins:
        outcome = "is superseded, and not served" if overlap.superseded else "goes without it"
        return f"The {rival} outranks this one for {asked}, so this one {outcome}."
    outcome = "is now superseded" if overlap.superseded else "keeps only its other phrasings"
    return f"The {rival} also answered {asked}, and {outcome}."
