"""Which approved example a vote's question gets today, and how the rated answer stands to it."""

import re
from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.lib import process_cache, text
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.services.chats import follow_ups
from app.services.golden import examples as golden_examples
from app.services.golden import matching, private_details, question_keys, revisions
from app.services.golden import usage as example_usage
from app.services.golden.recorded_questions import QUESTION
from app.services.review import answer_examples

_MOST_KNOWN = 50_000
_WORD = re.compile(r"[^\W_]+")


class Near(NamedTuple):
    """The bot's first match for a question."""

    example_id: int
    # The match is exact or strong, so the bot would give this example's answer.
    is_given: bool


class _Known:
    """Matches by the hash of their question and agent, while the library stays as it is."""

    def __init__(self) -> None:
        self._version, self._matches = 0, dict[int, Near | None]()

    def at(self, library_version: int) -> dict[int, Near | None]:
        if library_version != self._version or len(self._matches) > _MOST_KNOWN:
            self._version, self._matches = library_version, {}
        return self._matches


class Standing(NamedTuple):
    """What the library holds for a vote."""

    # The question that would be approved.
    question: str | None
    # The example that was made from this very answer, in whatever state.
    own: GoldenExample | None
    # The approved example that answers it: its own, its question's, or a strong match.
    served: GoldenExample | None
    # The question is one of that example's own phrasings.
    has_the_question: bool = False
    # With none served: the example whose earlier answer was liked.
    corrected: GoldenExample | None = None


def _question(vote: Feedback, typed: str | None, own: GoldenExample | None) -> str | None:
    """The question to approve. Leaving the user's own untouched undoes no colleague's rewording."""
    asked = text.none_if_blank(vote.message.question if vote.message else None)
    if text.none_if_blank(typed) and not text.same(typed, asked):
        return typed
    return own.question if own else asked


def nearest(project: Project, vote: Feedback, typed: str | None) -> Near | None:
    """Matches the question that is to be approved. Not for use inside a write transaction."""
    question = _question(vote, typed, answer_examples.made_from(vote)) or ""
    match = matching.best_for_agent(project, question, vote.agent_id)
    if match is None:
        return None
    is_given = match.confidence != "related"
    leans = is_given and vote.message and golden_examples.is_follow_up(vote.message, question)
    return Near(match.example.id, is_given and not leans)


def nearest_of_answers(project: Project, message_ids: Collection[int]) -> dict[int, Near]:
    """The same for many answers' own questions. Users repeat each other, so matches are kept."""
    query = sa.select(Message.id, QUESTION, Message.agent_id).where(
        bulk.any_of(Message.id, message_ids), Message.question.is_not(None)
    )
    answers = bulk.fetch(query)
    leaning = follow_ups.among([(message_id, question) for message_id, question, _ in answers])
    known = process_cache.entry(_Known, project.id).at(project.library_version)
    found = {}
    for message_id, question, agent_id in answers:
        if (key := hash((question, agent_id))) not in known:
            match = matching.best_for_agent(project, question, agent_id)
            known[key] = Near(match.example.id, match.confidence != "related") if match else None
        if near := known[key]:
            found[message_id] = Near(near.example_id, near.is_given and message_id not in leaning)
    return found


def standing(project: Project, vote: Feedback, typed: str | None, near: Near | None) -> Standing:
    """Looks the vote up in the library. `near` is what `nearest` found before the transaction."""
    own = answer_examples.made_from(vote)
    question = _question(vote, typed, own)
    if own and own.is_served:
        return Standing(question, own, own, has_the_question=True)
    holder = question_keys.answering(project, vote.agent_id, question) if question else None
    # The same follow-up in another chat is another question.
    if holder and holder.is_served and not holder.needs_context:
        return Standing(question, own, holder, has_the_question=True)
    matched = db.session.get(GoldenExample, near.example_id) if near and near.is_given else None
    for example in (answer_examples.for_vote(vote), matched):
        if example and example.is_served:
            return Standing(question, own, example)
    return Standing(question, own, None, corrected=_corrected_since(vote, near))


def displaced_by_a_new_example(project: Project, question: str | None) -> GoldenExample | None:
    """The served example that would lose this question, even if this vote is never given it."""
    holder = question_keys.answering(project, None, question) if question else None
    return holder if holder and holder.is_served else None


def gave(message: Message | None, example: GoldenExample) -> bool:
    """Whether the bot gave the example's present answer, word for word or in its own words."""
    if message is None:
        return False
    said, approved = _plain(text.usable_answer(message.answer)), _plain(example.answer)
    if said == approved:
        return True
    drew_on_it = approved in said or example.public_id in (message.golden_example_ids or ())
    return drew_on_it and message.created_at >= revisions.answer_since(example)


def _corrected_since(vote: Feedback, near: Near | None) -> GoldenExample | None:
    """The example whose earlier answer a like was cast on, however loosely the questions match."""
    message = vote.message
    if message is None or vote.is_negative:
        return None
    used = example_usage.behind(message) if message.golden_example_ids else None
    if used and not gave(message, used) and message.created_at < revisions.answer_since(used):
        return used
    example = db.session.get(GoldenExample, near.example_id) if near else None
    if example is None or not example.is_served or gave(message, example):
        return None
    earlier = [example.original_answer, *(old.content["answer"] for old in revisions.of(example))]
    return example if _plain(text.usable_answer(message.answer)) in map(_plain, earlier) else None


def _plain(answer: str | None) -> str:
    """The words alone, between spaces. A bot may change an answer's Markdown and punctuation."""
    folded = text.folded(private_details.without_markers(answer or ""))
    return f" {' '.join(_WORD.findall(folded)) or folded} "
