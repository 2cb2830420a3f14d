"""Asks the model whether a bot's answer agrees with the approved one."""

import json
import re
import secrets
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import jinja2

from app.config import asset_folder
from app.lib import text
from app.llm import model
from app.llm.model import ChatMessage, PromptTooLong
from app.models.checks import CheckCase, Verdict
from app.services.checks.rules import Finding

# These count characters. The two answers that are compared are never shortened.
_MAX_COMPARED = 40_000
_MAX_CONTEXT = 2_000
_MAX_REPLY = 10_000
_QUOTED = 120
_VERDICTS = {verdict.value: verdict for verdict in (Verdict.PASS, Verdict.FAIL, Verdict.UNSURE)}
_OPENING_WORD = re.compile(
    r"\W*(?:verdict\W+)?(pass|fail|unsure)[*\"]*(?:[.:\n]| [-–—] |\Z)\W*(.*)", re.I | re.DOTALL
)
_TOO_LONG = Finding(Verdict.UNSURE, "The answers are too long for the model")


@cache
def _template(role: str) -> jinja2.Template:
    source = (asset_folder("templates") / "prompts" / f"judge_{role}.txt").read_text("utf-8")
    template: jinja2.Template = jinja2.Template(source, trim_blocks=True)
    return template


def verdict_on(case: CheckCase, watch: model.Watcher) -> Finding:
    """Raises ModelFailed if the model gives no reply at all."""
    answer = text.without_inline_data(text.without_reasoning(case.answer or ""))
    approved = text.without_inline_data(case.approved_answer)
    if len(answer) + len(approved) > _MAX_COMPARED:
        return _TOO_LONG
    values = {
        # No text can close its own block, because it cannot know this tag.
        "tag": f"data-{secrets.token_hex(6)}",
        "question": _as_context(case.question),
        "approved": approved,
        "disliked": list(map(_as_context, case.disliked_answers)),
        "answer": answer,
    }
    messages: list[ChatMessage] = [
        {"role": role, "content": _template(role).render(values)} for role in ("system", "user")
    ]
    try:
        reply = model.complete(messages, watch)
    except PromptTooLong:
        return _TOO_LONG
    said = text.without_reasoning(reply.message.get("content") or "").strip()
    is_whole = reply.finish_reason not in ("length", "content_filter") and len(said) <= _MAX_REPLY
    if is_whole and (finding := _read(said, answer)):
        return finding
    quoted = f": “{text.shorten(' '.join(said.split()), _QUOTED)}”" if said else ""
    return Finding(Verdict.UNSURE, f"The model's reply could not be read{quoted}")


def _as_context(words: str) -> str:
    return text.shorten(text.without_inline_data(words), _MAX_CONTEXT)


def _read(said: str, answer: str) -> Finding | None:
    """A reply must give one verdict. One that is copied from the bot's answer does not count."""
    given = [
        (str(found["verdict"]), found.get("reason"), source)
        for found, source in _objects(said)
        if "verdict" in found
    ]
    if opening := _OPENING_WORD.fullmatch(said):
        given.append((opening[1], opening[2], said))
    words = {word.strip().lower() for word, _, _ in given}
    if len(words) != 1 or (verdict := _VERDICTS.get(words.pop())) is None:
        return None
    _, reason, source = given[0]
    if text.folded(source) in text.folded(answer):
        return None
    reason = " ".join(reason.split()) if isinstance(reason, str) else ""
    return Finding(verdict, reason or "The model gave no reason")


def _objects(said: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Each JSON object in the text, with its source. Models put fences and prose around them."""
    for brace in re.finditer(r"\{", said):
        with suppress(ValueError, RecursionError):
            found, end = json.JSONDecoder(strict=False).raw_decode(said, brace.start())
            yield found, said[brace.start() : end]
