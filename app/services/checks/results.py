"""Reading what runs found: counts, comparisons, and how often people agreed with the model."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, Field

from app.database import bulk
from app.errors import NotFound
from app.models.base import db
from app.models.checks import FINAL_VERDICT, CheckCase, CheckRun, Judge, Verdict
from app.models.projects import Project

_REGRESSED = (CheckCase.baseline_verdict == Verdict.PASS) & (FINAL_VERDICT == Verdict.FAIL)


class Counts(BaseModel):
    total: int = Field(0, description="The number of cases.")
    answered: int = Field(0, description="The cases that no longer wait for the bot.")
    passed: int = 0
    failed: int = 0
    unsure: int = 0
    errors: int = 0
    regressions: int = Field(0, description="The failed cases whose last verdict was a pass.")

    @property
    def decided(self) -> int:
        return self.passed + self.failed + self.unsure + self.errors


class Group(StrEnum):
    """Where a case stands against an earlier run, the most urgent first."""

    NEWLY_FAILING = "newly_failing"
    STILL_FAILING = "still_failing"
    FAILING = "failing"
    ERRORS = "errors"
    UNSURE = "unsure"
    FIXED = "fixed"
    PASSING = "passing"


_BY_CHANGE = {
    (Verdict.PASS, Verdict.FAIL): Group.NEWLY_FAILING,
    (Verdict.FAIL, Verdict.FAIL): Group.STILL_FAILING,
    (Verdict.FAIL, Verdict.PASS): Group.FIXED,
}
_BY_VERDICT = {
    Verdict.FAIL: Group.FAILING,
    Verdict.ERROR: Group.ERRORS,
    Verdict.UNSURE: Group.UNSURE,
    Verdict.PASS: Group.PASSING,
}


class Agreement(NamedTuple):
    agreed: int
    judged: int


def counts(runs: Collection[CheckRun]) -> dict[int, Counts]:
    counted = {
        "total": sa.true(),
        "answered": CheckCase.verdict.is_not(None) | CheckCase.answer.is_not(None),
        "passed": FINAL_VERDICT.in_([Verdict.PASS]),
        "failed": FINAL_VERDICT.in_([Verdict.FAIL]),
        "unsure": FINAL_VERDICT.in_([Verdict.UNSURE]),
        "errors": FINAL_VERDICT.in_([Verdict.ERROR]),
        "regressions": _REGRESSED,
    }
    query = (
        sa.select(CheckCase.run_id, *(sa.func.count().filter(each) for each in counted.values()))
        .where(CheckCase.run_id.in_([run.id for run in runs]))
        .group_by(CheckCase.run_id)
    )
    found = {
        run_id: Counts(**dict(zip(counted, numbers, strict=True)))
        for run_id, *numbers in bulk.fetch(query)
    }
    return {run.id: found.get(run.id) or Counts() for run in runs}


def counts_of(run: CheckRun) -> Counts:
    return counts([run])[run.id]


def cases(run: CheckRun, keys: Collection[str] | None = None) -> Sequence[CheckCase]:
    query = sa.select(CheckCase).filter_by(run_id=run.id).order_by(CheckCase.id)
    if keys is not None:
        query = query.where(CheckCase.key.in_(keys))
    return db.session.scalars(query).all()


def case(run: CheckRun, public_id: str) -> CheckCase:
    found = db.session.scalar(sa.select(CheckCase).filter_by(run_id=run.id, public_id=public_id))
    if found is None:
        raise NotFound("Case not found")
    return found


def regressed_examples(run: CheckRun, limit: int) -> list[str]:
    query = sa.select(CheckCase.example_public_id).where(CheckCase.run_id == run.id, _REGRESSED)
    return list(dict.fromkeys(db.session.scalars(query.order_by(CheckCase.id))))[:limit]


def compare(run: CheckRun, other: CheckRun | None) -> dict[Group, list[str]]:
    """The keys of the decided cases in each group that has any. The default is the baseline."""

    def verdicts(of: CheckRun) -> Sequence[tuple[str, Verdict | None, Verdict | None]]:
        query = sa.select(CheckCase.key, FINAL_VERDICT, CheckCase.baseline_verdict)
        return bulk.fetch(query.filter_by(run_id=of.id).order_by(CheckCase.id))

    earlier = {key: verdict for key, verdict, _ in verdicts(other)} if other else None
    groups = defaultdict(list)
    cases = [
        (key, verdict, in_baseline if earlier is None else earlier.get(key))
        for key, verdict, in_baseline in verdicts(run)
    ]
    # An unsure case that used to pass may be a regression, so a person should see it first.
    for key, verdict, before in sorted(cases, key=lambda case: case[2] is not Verdict.PASS):
        if verdict:
            changed = _BY_CHANGE.get((before, verdict)) if before else None
            groups[changed or _BY_VERDICT[verdict]].append(key)
    return {group: groups[group] for group in Group if group in groups}


def agreement(project: Project) -> Agreement:
    """Of the model's passes and failures that a person judged too, how many they left standing."""
    same = sa.func.count().filter(CheckCase.person_verdict == CheckCase.verdict)
    query = sa.select(same, sa.func.count()).where(
        CheckCase.run_id.in_(sa.select(CheckRun.id).filter_by(project_id=project.id)),
        CheckCase.person_verdict.is_not(None),
        CheckCase.judged_by == Judge.MODEL,
        CheckCase.verdict != Verdict.UNSURE,
    )
    return Agreement(*db.session.execute(query).one())
