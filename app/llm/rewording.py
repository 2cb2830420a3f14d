"""Asks the model for a follow-up's stand-alone wording, and for other ways to ask a question."""

import re
import time
from collections.abc import Sequence
from typing import Any

from app.config import settings
from app.lib import text
from app.llm import loop, model, prompt
from app.llm.model import ModelFailed
from app.services.chats.transcripts import ChatTurn
from app.services.golden.similar_questions import MAX_LENGTH
from app.services.suggestions import queue as suggestion_queue

_COUNT = 6
_TURN_LENGTH = 1500
# Models number their lines, quote them or copy the prompt's tags, whatever they are told.
_DECORATION = re.compile(r"""^(?:[-*•]\s+|\d+[.)]\s+)|</?data-\w+[^>]*>|\*\*""")


def reword(question: str, turns: Sequence[ChatTurn]) -> tuple[str | None, list[str]]:
    """With earlier `turns`, it first finds a stand-alone wording, and then rewords that."""
    deadline = time.monotonic() + settings().llm_timeout

    def watch(_written: str) -> None:
        if time.monotonic() > deadline:
            raise ModelFailed(suggestion_queue.timeout_message())

    def ask(template: str, **values: Any) -> list[str]:
        reply = model.complete([prompt.single_message(template, **values)], watch)
        return _questions_in(loop.answer_in(reply))

    standalone = None
    if said := [(t["role"], t["content"]) for t in turns if t["role"] in ("user", "assistant")]:
        shortened = [(role, text.shorten(content, _TURN_LENGTH)) for role, content in said]
        standalone = next(iter(ask("stand_alone", turns=shortened, question=question)), None)
    offered = ask("rewordings", question=standalone or question, count=_COUNT)
    distinct = {text.folded(each): each for each in offered}
    for known in (question, standalone or ""):
        distinct.pop(text.folded(known), None)
    if not distinct and standalone is None:
        raise ModelFailed("The model offered no other wording")
    return standalone, list(distinct.values())[:_COUNT]


def _questions_in(answer: str) -> list[str]:
    lines = (_DECORATION.sub("", line.strip()).strip(' "“”') for line in answer.splitlines())
    # A line that ends in a colon introduces the list.
    wanted = (line for line in lines if re.search(r"\w", line) and not line.endswith((":", "：")))
    return [line for line in wanted if len(line) <= MAX_LENGTH]
