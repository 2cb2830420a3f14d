"""Finds what should not be served to every user: contact and payment details, and citation marks.

These are warnings, because a support address belongs in an answer.
"""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa

from app.errors import Invalid
from app.lib.text import MARKDOWN_CODE
from app.models.audit import Action
from app.models.base import db
from app.models.golden import AllowedDetail, GoldenExample
from app.models.projects import Project
from app.services.projects import audit
from app.services.projects.permissions import Actor


class Kind(StrEnum):
    EMAIL = "email address"
    IBAN = "IBAN"
    CARD = "card number"
    PHONE = "phone number"
    MARKER = "citation marker"


class Detail(NamedTuple):
    kind: Kind
    text: str
    start: int
    end: int

    @property
    def digest(self) -> str:
        """Equal however it is spaced or capitalised."""
        plain = self.text if self.kind is Kind.EMAIL else re.sub(r"\W", "", self.text)
        return hashlib.sha256(f"{self.kind} {plain.casefold()}".encode()).hexdigest()


_EMAIL = re.compile(
    r"(?<![\w.+-])[\w.+-]{1,64}@(?!(?:\w+\.)?example\.(?:com|org|net)\b)"
    r"(?:[\w-]{1,63}\.){1,8}[a-z]{2,24}(?![a-z])",
    re.IGNORECASE | re.ASCII,
)
_IBAN = re.compile(r"(?<![A-Z\d])[A-Z]{2}\d\d(?: ?[A-Z\d]{4}){2,7}(?: ?[A-Z\d]{1,3})?", re.I | re.A)
_CARD = re.compile(r"(?<![\d.])(?<!\d[ -])[2-6]\d{3}(?:[ -]?\d){9,15}(?!\d)")
_PHONE = re.compile(
    r"""(?<![\w/.,=#$€£+-])(?:
        \+\d{1,3}(?:[ .-]?\(\d{1,4}\))?(?:[ .-]?\d){6,13}
        # Without a country code, it must start or be grouped as a phone number is.
        |(?:1[ .-]?)?(?:\(\d{3}\)[ ]?|\d{3}[ .-])\d{3}[ .-]\d{4}
        |(?:\(0\d{1,4}\)|0[1-9]\d{0,3})(?:[ ./-]?\d){6,9}
        |1[38]00[ ]\d{3}[ ]\d{3}
        |(?<=call[ ])\d{10,11}|(?<=phone:[ ])\d{7,11}|(?<=number[ ]is[ ])\d{10,11}
    )(?![\d/]|[.,:-]\d)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"\d\d?[./-]\d\d?[./-]\d{2,4}(?: \d+)?")
_MARKER = re.compile(
    r"""\#\#\d{1,3}\$\$
    |\[(?:ID|citation|cite|source|doc|ref)[: ]{0,2}\d{1,3}(?:,[ ]?\d{1,3}){0,9}\]
    |【[^【】\n]{0,40}†[^【】\n]{0,200}】
    |:contentReference\[oaicite:\d+\]\{index=\d+\}
    |\ue200[^\ue200\ue201\n]{1,200}\ue201|\bcite(?:turn\d+[a-z]+\d+)+
    # A number after prose, unless it is a link or an index such as a[1].
    |(?<![\w)])(?<![=(,:][ ])(?:\[\^?(?P<number>\d{1,2})\])+(?![(:\[])""",
    re.VERBOSE | re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"^\[\^?(\d{1,2})\]", re.MULTILINE)


def _passes_luhn(number: str) -> bool:
    digits = [int(digit) for digit in reversed(number) if digit.isdigit()]
    return (sum(digits[::2]) + sum(sum(divmod(2 * d, 10)) for d in digits[1::2])) % 10 == 0


def _passes_mod_97(iban: str) -> bool:
    plain = iban.replace(" ", "")
    digits = "".join(str(int(character, 36)) for character in plain[4:] + plain[:4])
    return len(plain) >= 15 and int(digits) % 97 == 1


def _checked(
    kind: Kind, pattern: re.Pattern[str], is_valid: Callable[[str], bool], text: str
) -> Iterator[Detail]:
    """A match may run on into the next word or number, so shorter ones are tried too."""
    position = 0
    while found := pattern.search(text, position):
        candidate = found[0]
        while len(candidate) > 12 and not is_valid(candidate):
            candidate = candidate.rpartition(" ")[0]
        position = found.start() + 1
        if len(candidate) > 12:
            position = found.start() + len(candidate)
            yield Detail(kind, candidate, found.start(), position)


def _markers(text: str) -> Iterator[Detail]:
    prose = MARKDOWN_CODE.sub(lambda code: "x" * len(code[0]), text)
    explained = set(_FOOTNOTE.findall(prose))
    for found in _MARKER.finditer(prose):
        if found["number"] not in explained:
            yield Detail(Kind.MARKER, found[0], *found.span())


def _in(text: str, is_answer: bool = False) -> list[Detail]:
    """In the order of the text. Where two overlap, the more certain kind stays."""
    phones = (found for found in _PHONE.finditer(text) if not _DATE.fullmatch(found[0]))
    candidates = (
        *(Detail(Kind.EMAIL, found[0], *found.span()) for found in _EMAIL.finditer(text)),
        *_checked(Kind.IBAN, _IBAN, _passes_mod_97, text),
        *_checked(Kind.CARD, _CARD, _passes_luhn, text),
        *(Detail(Kind.PHONE, found[0], *found.span()) for found in phones),
        *(_markers(text) if is_answer else ()),
    )
    kept: list[Detail] = []
    for detail in sorted(candidates, key=lambda each: each.start):
        if not kept or detail.start >= kept[-1].end:
            kept.append(detail)
    return kept


def _not_allowed(project: Project, details: Sequence[Detail]) -> list[Detail]:
    query = sa.select(AllowedDetail.digest).filter_by(project_id=project.id)
    allowed = set(db.session.scalars(query)) if details else set()
    return [detail for detail in details if detail.digest not in allowed]


def find(project: Project, answer: str | None, *questions: str | None) -> list[Detail]:
    """Each once, without those that the team has allowed."""
    asked = (detail for question in questions for detail in _in(question or ""))
    details = {detail.digest: detail for detail in (*asked, *_in(answer or "", is_answer=True))}
    return _not_allowed(project, list(details.values()))


def find_in(project: Project, example: GoldenExample) -> list[Detail]:
    return find(project, example.answer, example.question, *(p.text for p in example.phrasings))


def replaced(project: Project, text: str, is_answer: bool = False) -> str:
    """With a placeholder for each detail, and an answer without its markers."""
    parts, position = [], 0
    for detail in _not_allowed(project, _in(text, is_answer)):
        before = text[position : detail.start]
        parts.append(
            before.rstrip(" ") if detail.kind is Kind.MARKER else f"{before}[{detail.kind}]"
        )
        position = detail.end
    return "".join(parts) + text[position:]


def without_markers(answer: str) -> str:
    for marker in reversed(list(_markers(answer))):
        answer = answer[: marker.start].rstrip(" ") + answer[marker.end :]
    return answer


def allow(actor: Actor, text: str) -> None:
    """Only a digest and a hint are kept, in case it was somebody's own after all."""
    details = _in(text)
    if not details:
        raise Invalid("That is no email address, phone number, card number or IBAN")
    for detail in _not_allowed(actor.project, details[:1]):
        domain = detail.text.partition("@")[2]
        hint = f"{detail.text[0]}…@{domain}" if domain else f"…{detail.text[-4:].strip()}"
        db.session.add(
            AllowedDetail(
                project_id=actor.project.id, digest=detail.digest, hint=f"{detail.kind} {hint}"
            )
        )
        audit.record(actor, Action.SETTINGS_CHANGED, allowed=detail.kind.value)


def allowed(project: Project) -> Sequence[AllowedDetail]:
    query = sa.select(AllowedDetail).filter_by(project_id=project.id)
    return db.session.scalars(query.order_by(AllowedDetail.hint)).all()


def disallow(project: Project, digest: str) -> None:
    db.session.execute(sa.delete(AllowedDetail).filter_by(project_id=project.id, digest=digest))
