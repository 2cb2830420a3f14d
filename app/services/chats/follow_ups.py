"""Spots a question that makes sense only inside its conversation.

The patterns are mostly English. In other languages, a very short question is caught, and one
that opens with a word like "and".
"""

import re
from collections.abc import Collection, Sequence

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.database import bulk
from app.lib import text
from app.models.chats import Message
from app.retrieval import words
from app.services.chats.history_schema import Turn

_MIN_WORDS = 3
# A longer question usually stands alone, and a later pronoun refers to the question's own words.
_MAX_WORDS = 30
_OPENING_WORDS = 8
_SAID = r"(?:answer|reply|response|article|text|list|code|script|example|summary|question|ones?)"
_REFERS_BACK = re.compile(
    rf"""^(?:(?:ok|okay|thanks|thank\ you|great)\ )?(?:and|but|what\ about|how\ about)\b
    |\b(?:that|those|the\ above|(?:the|your|my)\ previous)\ {_SAID}\b
    |\byou\ (?:just\ )?(?:said|mentioned|wrote|suggested|listed)\b
    |^(?:\w+\ ){{0,3}}(?:summari[sz]e|explain|rephrase|translate|shorten|repeat)\ (?:that|it)\b
    |^(?:please\ )?(?:tell\ me\ more|go\ on|continue)$""",
    re.VERBOSE,
)
_CONTINUES = re.compile(
    rf"""^(?:so|or|then|now|also)\b|\b(?:instead|else)$|\b(?:which|other)\ ones?\b
    |\b(?:the|your)\ {_SAID}\b|\byou\ did(?:\ not|n\ t)\b
    |\b(?:of|about)\ (?:it|that)$
    |\b(?:the|your)\ \w+\ (?:answer|reply|response|explanation)\b
    |\bthe\ (?:first|second|third|last)\ (?:ones?\b|(?:two|three)(?:$|\ (?:is|are)\b))
    # These ask for the last answer in another form.
    |^(?:(?:can|could|would)\ you\ )?(?:please\ )?(?:use|be)\ (?:a\ \w+\ )?
    (?:more|less|fewer|shorter|simpler|clearer)\b
    |\b(?:an|another|some|more)\ examples?(?:\ please)?$
    # These name no subject, as in "for small children" and "what is the price".
    |^(?:in|on|at|for|with|without|from|only)(?:\ \w+){{1,3}}$
    |^(?:what|where|when|how\ much)\ (?:is|s|are)\ the\ \w+$
    # "And" and "but" in German, Spanish, French, Dutch, Russian, Chinese and Japanese.
    |^(?:und|aber|y|pero|et|mais|maar|а|и|но)\b|^(?:那|还有|それ|では)""",
    re.VERBOSE,
)
_PRONOUN = re.compile(
    r"""\b(?:its|they|them|their|these|those|he|him|his|she|her)\b
    # "Is it possible to" and "does it take to" point at nothing.
    |\bit\b(?!\ (?:\w+\ ){1,2}(?:to|if|for|that)\b)
    |\bthis\b(?!\ (?:morning|evening|week|weekend|month|year)\b)
    # After a noun, "that" opens a clause.
    |(?:^|\b(?:is|was|does|do|did|will|would|can|of|for|about|with|on|in|like|to)\ )that\b
    |\bthat$""",
    re.VERBOSE,
)
# As in "My parcel is late, where is it?".
_NAMES_A_SUBJECT = re.compile(r"\b(?:my|our|a|an)\b")

_Earlier = aliased(Message)
_AFTER_A_QUESTION = sa.select(Message.id).where(
    bulk.any_of(Message.id, "ids"),
    sa.cast(Message.history, sa.Text).contains('"user"')
    | sa.exists().where(
        _Earlier.conversation_id == Message.conversation_id,
        sa.tuple_(_Earlier.created_at, _Earlier.id) < sa.tuple_(Message.created_at, Message.id),
    ),
)


def refers_back(question: str) -> bool:
    """The question is a follow-up on its face, even where no earlier turn is known."""
    terms = words.split(question[:1000])
    return len(terms) < _MAX_WORDS and _REFERS_BACK.search(" ".join(terms)) is not None


def leans_on_earlier_turns(question: str) -> bool:
    """For a question that is known to follow another one, where weaker signs count too."""
    terms = words.split(question[:1000])
    length = sum(len(term) / 2 if words.is_unspaced(term) else 1 for term in terms)
    if not _MIN_WORDS <= length < _MAX_WORDS:
        return length < _MIN_WORDS
    plain = " ".join(terms)
    pronoun = _PRONOUN.search(plain)
    before = plain[: pronoun.start()] if pronoun else ""
    explained = before.count(" ") >= _OPENING_WORDS or _NAMES_A_SUBJECT.search(before)
    unexplained = pronoun and not explained
    return bool(unexplained or _REFERS_BACK.search(plain) or _CONTINUES.search(plain))


def leans_on(history: Sequence[Turn], question: str) -> bool:
    """A system prompt or the bot's greeting gives a first question nothing to lean on."""
    asked = [turn for turn in history if turn.role == "user"]
    # Many bots send the whole chat, with the question as its last turn.
    if asked and asked[-1] is history[-1] and text.same(asked[-1].stored()["content"], question):
        asked.pop()
    return bool(asked) and leans_on_earlier_turns(question)


def among(questions: Collection[tuple[int, str]]) -> set[int]:
    """Takes recorded answers' ids with their questions, and gives the ids of the follow-ups."""
    found = {key for key, question in questions if refers_back(question)}
    doubtful = [key for key, q in questions if key not in found and leans_on_earlier_turns(q)]
    if doubtful:
        found.update(key for (key,) in bulk.fetch(_AFTER_A_QUESTION, ids=doubtful))
    return found
