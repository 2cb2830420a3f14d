"""How far a visitor has come around the loop, read from what is stored."""

from dataclasses import dataclass
from enum import IntEnum

from app.demo.chat import Chat
from app.demo.sample import Tour, sample
from app.models.chats import Message
from app.models.feedback import Feedback, Status
from app.services.golden import matching


class Step(IntEnum):
    ASK = 1
    VOTE = 2
    CORRECT = 3
    ASK_AGAIN = 4
    DONE = 5


@dataclass(frozen=True)
class Progress:
    step: Step
    # The suggested questions that nobody has corrected yet.
    open_tours: list[Tour]
    tour: Tour | None = None
    vote: Feedback | None = None


def progress(chat: Chat) -> Progress:
    """The latest complaint leads, so the guide starts over with each new one."""
    asked = chat.messages()
    open_tours = [tour for tour in sample().tours if not _is_corrected(chat, tour)]
    complaints = [v for v in chat.votes() if v.is_negative and v.status is not Status.DISMISSED]
    if not complaints:
        if not asked:
            return Progress(Step.ASK, open_tours)
        return Progress(Step.VOTE, open_tours, _tour_of(asked[-1]))
    vote = complaints[-1]
    if not (vote.golden_example and vote.reviewed_at):
        step = Step.CORRECT if vote.reason else Step.VOTE
    else:
        since = [message for message in asked if message.created_at > vote.reviewed_at]
        used = {each for message in since for each in message.golden_example_ids or ()}
        step = Step.DONE if vote.golden_example.public_id in used else Step.ASK_AGAIN
    return Progress(step, open_tours, _tour_of(vote.message), vote)


def _is_corrected(chat: Chat, tour: Tour) -> bool:
    matches = matching.match(chat.project, tour.question, limit=1)
    return any(match.confidence != "related" for match in matches)


def _tour_of(message: Message | None) -> Tour | None:
    """The tour whose outdated passage the bot gave, however the visitor worded the question."""
    sources = (message.sources if message else None) or ()
    sections = {source.get("section") for source in sources}
    return next((tour for tour in sample().tours if tour.question in sections), None)
