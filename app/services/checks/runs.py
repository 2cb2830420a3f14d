"""Starting, finding and ending runs."""

from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.errors import NotFound
from app.lib import text
from app.lib.paging import Page
from app.models.base import Condition, db, utc_now
from app.models.checks import (
    IS_RUNNING,
    IS_UNDECIDED,
    CheckCase,
    CheckRun,
    Ending,
    Judge,
    SavedBot,
    Verdict,
)
from app.models.projects import Project
from app.models.webhooks import Event
from app.services.checks import results, snapshots
from app.services.checks.snapshots import Selection
from app.services.projects.permissions import Actor
from app.services.webhooks import events, payloads

KEPT_PER_NAME = 50
IDLE_LIMIT = timedelta(minutes=30)
# A saved bot's run may have to wait for other runs, or for a worker to come back.
_SAVED_BOT_IDLE_LIMIT = timedelta(hours=12)
_ANNOUNCED_EXAMPLES = 100


def start(actor: Actor, selection: Selection, bot: SavedBot | None = None) -> CheckRun:
    run = CheckRun(
        project_id=actor.project.id,
        name=(selection.name or snapshots.DEFAULT_NAME).strip(),
        agent_id=text.none_if_blank(selection.agent_id),
        model=text.none_if_blank(selection.model),
        bot_id=bot.id if bot else None,
        started_by=actor.name,
    )
    db.session.add(run)
    db.session.flush()
    if snapshots.take(run, selection):
        _set_baseline(run)
    else:
        run.finished_at, run.ending = utc_now(), Ending.EMPTY
    return run


def find(project: Project, public_id: str | None) -> CheckRun | None:
    query = sa.select(CheckRun).filter_by(project_id=project.id, public_id=public_id)
    return db.session.scalar(query.execution_options(populate_existing=True))


def get(project: Project, public_id: str) -> CheckRun:
    run = find(project, public_id)
    if run is None:
        raise NotFound("Check not found")
    return run


def page(project: Project, limit: int, offset: int, name: str | None = None) -> Page[CheckRun]:
    query = sa.select(CheckRun).filter_by(project_id=project.id)
    if name:
        query = query.filter_by(name=name)
    total = db.session.scalar(query.with_only_columns(sa.func.count(CheckRun.id))) or 0
    newest = query.order_by(CheckRun.id.desc()).limit(limit).offset(offset)
    return Page(db.session.scalars(newest).all(), total, limit, offset)


def _set_baseline(run: CheckRun) -> None:
    """A run that was cut short is no baseline, since its missing answers would hide regressions."""
    earlier = sa.select(CheckRun).where(CheckRun.id < run.id).order_by(CheckRun.id.desc())
    alike = earlier.filter_by(project_id=run.project_id, name=run.name, ending=Ending.COMPLETE)
    baseline = db.session.scalar(alike.limit(1))
    if baseline and baseline.public_id != run.baseline_id:
        run.baseline_id = baseline.public_id
        _copy_verdicts(baseline, run)


def _copy_verdicts(baseline: CheckRun, run: CheckRun, *which: Condition) -> None:
    """An error or an unsure case hands on the verdict before it, or it would hide a regression."""
    before = aliased(CheckCase)
    final = sa.func.coalesce(before.person_verdict, before.verdict)
    is_clear = final.in_([Verdict.PASS, Verdict.FAIL])
    verdict = sa.select(sa.case((is_clear, final), else_=before.baseline_verdict)).where(
        before.run_id == baseline.id, before.key == CheckCase.key
    )
    cases = sa.update(CheckCase).where(CheckCase.run_id == run.id, *which)
    db.session.execute(cases.values(baseline_verdict=verdict.scalar_subquery()))


def hand_on_verdict(run: CheckRun, case: CheckCase) -> None:
    """Brings a case's changed verdict to the runs that followed."""
    query = sa.select(CheckRun).filter_by(project_id=run.project_id, name=run.name)
    reached = {run.public_id: run}
    for later in db.session.scalars(query.where(CheckRun.id > run.id).order_by(CheckRun.id)).all():
        if baseline := reached.get(later.baseline_id or ""):
            _copy_verdicts(baseline, later, CheckCase.key == case.key)
            reached[later.public_id] = later


def decide_the_rest(which: Condition, verdict: Verdict, reason: str) -> None:
    undecided = sa.update(CheckCase).where(which, IS_UNDECIDED)
    db.session.execute(undecided.values(verdict=verdict, judged_by=Judge.RULE, reason=reason))


def note_progress(project: Project, run: CheckRun) -> None:
    """Finishes the run once every case has a verdict."""
    run.active_at = utc_now()
    undecided = sa.exists().where(CheckCase.run_id == run.id, IS_UNDECIDED)
    if run.is_running and not db.session.scalar(sa.select(undecided)):
        _finish(project, run, Ending.COMPLETE)


def stop(project: Project, run: CheckRun, ending: Ending) -> None:
    if run.is_running:
        ours, cause = CheckCase.run_id == run.id, f"The run was {ending}"
        unanswered = ours & CheckCase.answer.is_(None)
        decide_the_rest(unanswered, Verdict.ERROR, f"{cause} before the bot answered")
        decide_the_rest(ours, Verdict.UNSURE, f"{cause} before the model judged it")
        _finish(project, run, ending)


def _finish(project: Project, run: CheckRun, ending: Ending) -> None:
    # Another run of its name may have finished since it began.
    _set_baseline(run)
    run.finished_at, run.ending = utc_now(), ending
    counts = results.counts_of(run)
    if counts.regressions:
        data = {
            "id": run.public_id,
            "name": run.name,
            "agent_id": run.agent_id,
            "model": run.model,
            **counts.model_dump(exclude={"answered"}),
            "example_ids": results.regressed_examples(run, _ANNOUNCED_EXAMPLES),
            "url": payloads.links(project, "checks/runs/")(run.public_id),
        }
        events.announce(project, Event.CHECK_REGRESSED, data, run.agent_id)


def abandoned(*conditions: Condition) -> Sequence[CheckRun]:
    now = utc_now()
    idle = CheckRun.bot_id.is_(None) & (CheckRun.active_at < now - IDLE_LIMIT)
    forgotten = CheckRun.active_at < now - _SAVED_BOT_IDLE_LIMIT
    query = sa.select(CheckRun).where(IS_RUNNING, idle | forgotten, *conditions)
    return db.session.scalars(query).all()


def surplus() -> Sequence[CheckRun]:
    """The runs beyond the newest of each name. The last complete one stays, as the baseline."""
    name = CheckRun.project_id, CheckRun.name
    place = sa.func.row_number().over(partition_by=name, order_by=CheckRun.id.desc()).label("place")
    ranked = sa.select(CheckRun.id, place).subquery()
    old = sa.select(ranked.c.id).where(ranked.c.place > KEPT_PER_NAME)
    baselines = (
        sa.select(sa.func.max(CheckRun.id)).filter_by(ending=Ending.COMPLETE).group_by(*name)
    )
    query = sa.select(CheckRun).where(CheckRun.id.in_(old), CheckRun.id.not_in(baselines))
    return db.session.scalars(query.where(~IS_RUNNING)).all()


def delete(run_id: int) -> None:
    db.session.execute(sa.delete(CheckRun).filter_by(id=run_id))
