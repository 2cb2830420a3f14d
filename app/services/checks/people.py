"""People's verdicts, which win over all others and are remembered for later runs."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid
from app.lib import secrets, text
from app.models.base import db
from app.models.checks import CheckCase, CheckRun, RememberedVerdict, Verdict
from app.services.checks import runs
from app.services.projects.permissions import Actor


def _identity(case: CheckCase) -> tuple[int | None, int, str]:
    """A model's reasoning and its spacing differ between runs, and are no part of the answer."""
    words = " ".join(text.without_reasoning(case.answer or "").split())
    return case.example_id, case.example_version, secrets.digest(words)


def judge(actor: Actor, run: CheckRun, case: CheckCase, verdict: Verdict | None) -> None:
    """With no verdict, the person's is taken back, and the rule's or the model's stands again."""
    if case.erased:
        raise Invalid("This case's text has been erased")
    if case.verdict is Verdict.ERROR:
        raise Invalid("This case has no answer to judge")
    if case.verdict is None:
        raise Invalid("This case still waits for the bot or the model")
    case.person_verdict, case.person = verdict, actor.name if verdict else None
    runs.hand_on_verdict(run, case)
    if case.example_id:
        names = "example_id", "example_version", "answer_digest"
        identity = dict(zip(names, _identity(case), strict=True))
        db.session.execute(sa.delete(RememberedVerdict).filter_by(**identity))
        if verdict:
            db.session.add(RememberedVerdict(**identity, verdict=verdict, person=actor.name))


def recall(cases: Sequence[CheckCase]) -> None:
    """Gives each case the verdict that a person gave the same answer to the same version."""
    among = bulk.any_of(RememberedVerdict.example_id, {c.example_id or 0 for c in cases})
    with db.session.no_autoflush:
        found = db.session.scalars(sa.select(RememberedVerdict).where(among))
        known = {
            (each.example_id, each.example_version, each.answer_digest): each for each in found
        }
    for case in cases if known else ():
        example_id, version, digest = _identity(case)
        if earlier := known.get((example_id or 0, version, digest)):
            case.person_verdict, case.person = earlier.verdict, earlier.person
