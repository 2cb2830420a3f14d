"""The verdicts that are certain. Everything else is left to the model or a person."""

import re
import unicodedata
from typing import NamedTuple

import regex

from app.lib import text
from app.models.checks import CheckCase, Verdict

_EMPHASIS = re.compile(r"(?<![\w*])(\*\*|`)([^*`\n]+)\1")
_QUOTES = str.maketrans("‘’“”", "''\"\"")
# Scripts that are written without spaces have no edges between their words.
_WORD_CHARACTER = r"[\w--[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}]]"
_SHOWN_PHRASE = 100


class Finding(NamedTuple):
    verdict: Verdict
    reason: str


def _plain(words: str) -> str:
    """Equal for texts that differ only in case, spacing, quotation marks and bold or code marks."""
    composed = unicodedata.normalize("NFC", words).translate(_QUOTES)
    return text.folded(_EMPHASIS.sub(r"\2", composed))


def _has_whole(answer: str, phrase: str) -> bool:
    before, after = (
        guard if regex.match(_WORD_CHARACTER, edge, regex.V1) else ""
        for edge, guard in (
            (phrase[:1], rf"(?<!{_WORD_CHARACTER}|\d[.,])"),
            (phrase[-1:], rf"(?!{_WORD_CHARACTER}|[.,]\d)"),
        )
    )
    return bool(regex.search(before + regex.escape(phrase) + after, answer, regex.V1))


def apply(case: CheckCase, answer: str) -> Finding | None:
    visible = text.usable_answer(answer)
    if visible is None:
        return Finding(Verdict.ERROR, "The bot's answer was empty")
    plain = _plain(visible)
    # A correction may have changed nothing but the case or the formatting.
    is_disliked = plain in map(_plain, case.disliked_answers)
    is_approved = plain == _plain(case.approved_answer)
    if text.same(visible, case.approved_answer) or (is_approved and not is_disliked):
        return Finding(Verdict.PASS, "It is the approved answer")
    if is_disliked and (
        not is_approved or any(text.same(visible, each) for each in case.disliked_answers)
    ):
        return Finding(Verdict.FAIL, "It is the disliked answer again")
    # Each test errs towards no verdict: "refunds" has "refund", and "know" does not say "no".
    for phrase in case.must_include:
        if _plain(phrase) not in plain:
            return Finding(Verdict.FAIL, f"It must include “{text.shorten(phrase, _SHOWN_PHRASE)}”")
    for phrase in case.must_not_include:
        if _has_whole(plain, _plain(phrase)):
            shown = text.shorten(phrase, _SHOWN_PHRASE)
            return Finding(Verdict.FAIL, f"It must not include “{shown}”")
    return None
