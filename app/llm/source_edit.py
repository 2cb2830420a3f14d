"""Asks the model to bring a source's text into line with the approved corrections."""

import re
import time
from collections.abc import Sequence

from app.config import settings
from app.lib import text
from app.llm import loop, model, prompt
from app.llm.model import ModelFailed
from app.services.suggestions import queue as suggestion_queue

_QUESTION_LENGTH, _ANSWER_LENGTH = 300, 1200
_PROMPTS_TAGS = re.compile(r"</?data-[0-9a-f]{6}[^>]*>")
_FENCED = re.compile(r"```\w*\n(.*)\n```", re.DOTALL)


def draft(before: str, corrections: Sequence[tuple[str, str]]) -> str:
    """`corrections` are pairs of a question and its approved answer, the newest first."""
    deadline = time.monotonic() + settings().llm_timeout

    def watch(_written: str) -> None:
        if time.monotonic() > deadline:
            raise ModelFailed(suggestion_queue.timeout_message())

    shortened = [
        (text.shorten(question, _QUESTION_LENGTH), text.shorten(answer, _ANSWER_LENGTH))
        for question, answer in corrections
    ]
    message = prompt.single_message("source_edit", text=before, corrections=shortened)
    after = _PROMPTS_TAGS.sub("", loop.answer_in(model.complete([message], watch))).strip()
    # Models put a whole text in a code block, whatever they are told.
    if (fenced := _FENCED.fullmatch(after)) and not before.startswith("```"):
        after = fenced[1].strip()
    if not after:
        raise ModelFailed("The model returned an empty text")
    return after
