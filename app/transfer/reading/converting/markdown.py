"""Markdown, MDX, reStructuredText and plain text, which are kept much as they are."""

import re

from .converted import Converted

_FRONT_MATTER = re.compile(
    r"(---|\+\+\+)[ \t]*\n(?=[\w-]+ *[:=])(.*?)\n\1[ \t]*(?:\n|\Z)", re.DOTALL
)
_SETTING = re.compile(r"^(title|url|kind|application)(?::| *=)[ \t]*(.*)$", re.MULTILINE)
_CODE = r"(?P<code>^ {0,3}(?P<fence>`{3,}|~{3,})(?s:.*?)(?:^ {0,3}(?P=fence)|\Z))"
_IMPORT = r"""^import (?:[\w\s,*$]{0,200}(?:\{[^{}]*\}\s*)?from )?["'][^"'\n]+["'];?$\n*"""
_EXPORT = r"^export (?:const|let|function|default|\{).*(?:\n.+)*\n*"
_MDX_COMMENT = r"^\{/\*(?s:.{0,1000}?)\*/\}$\n*"
# Site generators such as Docusaurus allow imports in .md files too.
_NOT_SHOWN = {
    ".md": re.compile(f"{_CODE}|{_IMPORT}", re.MULTILINE),
    ".mdx": re.compile(f"{_CODE}|{_IMPORT}|{_EXPORT}|{_MDX_COMMENT}", re.MULTILINE),
    ".rst": re.compile(r"(?P<code>(?!))|^\.\. _[^:\n]+:$\n*", re.MULTILINE),
}
# Comments, badges, anchors, directives and fields may stand above a title.
_ABOVE_TITLE = re.compile(
    r"(?:\s+|<!--(?s:.*?)-->|(?:\[?!\[|<|\.\. |:[\w-]+:|\(\S+\)=).*(?:\n+[ \t]+.*)*)*+"
)
_TITLE = re.compile(
    r"#{1,6}[ \t]+(?P<marked>.{1,300})(?:\n|\Z)"
    r"|(?:(?P<over>[=\-~*#^])(?P=over){2,}\n)?(?P<underlined>.{1,300})\n"
    r"(?:=+|(?P<under>[-~*#^])(?P=under){2,})[ \t]*(?:\n|\Z)"
)
_SEARCHED_LENGTH = 10_000
_TITLE_MARKS = re.compile(r" +#+$| *\{#[\w-]+\}$|\*\*|\\(?=\W)")


def convert(text: str, suffix: str) -> Converted:
    text, settings = text.strip().rstrip("\x1a").rstrip(), {}
    if front := _FRONT_MATTER.match(text):
        settings = {key: value.strip().strip("\"'") for key, value in _SETTING.findall(front[2])}
        text = text[front.end() :]
    if not_shown := _NOT_SHOWN.get(suffix):
        text = not_shown.sub(lambda found: found["code"] or "", text)
    return Converted(text.strip(), settings.pop("title", ""), settings=settings)


def opening_heading(text: str) -> str:
    text = text[:_SEARCHED_LENGTH]
    above = _ABOVE_TITLE.match(text)
    found = _TITLE.match(text, above.end() if above else 0)
    return _TITLE_MARKS.sub("", found["marked"] or found["underlined"]).strip() if found else ""
