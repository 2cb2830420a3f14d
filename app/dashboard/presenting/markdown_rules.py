"""Parser rules for what chatbots write and CommonMark would garble: maths, paths and <br>."""

import re

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline

# The lengths are bounded, so that a text full of unclosed marks is still quick to parse.
_INLINE_MATHS = re.compile(
    r"\\\(.{1,500}?\\\)|\\\[.{1,500}?\\]|\$\$.{1,500}?\$\$"
    # Prices are no maths: the closing sign follows no space, and no digit follows it.
    r"|\$(?![\s$])[^$\n]{1,200}(?<![\s\\])\$(?!\d)",
    re.DOTALL,
)
_MATHS_FENCES = {"$$": "$$", "\\[": "\\]"}
_MAX_MATHS_LINES = 100
_WINDOWS_PATH = re.compile(r"(?:\\\\\w|(?<=\b[A-Za-z]:)\\)[\w\\.$-]*")
_TIMES_SIGN = re.compile(r"(?<=[A-Za-z0-9])\*(?=[A-Za-z0-9])|(?<=\d)\*\*(?=\d)")
_LINE_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)
_TOKENS = (
    (_INLINE_MATHS, "code_inline"),
    (_WINDOWS_PATH, "text"),
    (_TIMES_SIGN, "text"),
    (_LINE_BREAK, "hardbreak"),
)


def _inline(state: StateInline, silent: bool) -> bool:
    if state.src[state.pos] not in "\\$*<":
        return False
    for pattern, kind in _TOKENS:
        if found := pattern.match(state.src, state.pos, state.posMax):
            if not silent:
                state.push(kind, "", 0).content = found[0]
            state.pos = found.end()
            return True
    return False


def _maths_block(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """Lines between fences of their own, which could otherwise be read as lists or headings."""

    def line(number: int) -> str:
        return state.src[state.bMarks[number] : state.eMarks[number]].strip()

    closing = _MATHS_FENCES.get(line(start))
    below = range(start + 1, min(end, start + _MAX_MATHS_LINES) if closing else 0)
    last = next((number for number in below if line(number) == closing), None)
    if last is None:
        return False
    if not silent:
        state.line = last + 1
        lines = state.getLines(start, state.line, state.blkIndent, keepLastLF=False)
        state.push("code_block", "code", 0).content = lines
    return True


def add_to(parser: MarkdownIt) -> None:
    parser.inline.ruler.before("escape", "chat_inline", _inline)
    interrupts = ["paragraph", "blockquote", "list"]
    parser.block.ruler.before("fence", "maths_block", _maths_block, {"alt": interrupts})
    # A line such as "[2]: Shipping" is a footnote to show, not a link's definition to hide.
    parser.disable("reference")
