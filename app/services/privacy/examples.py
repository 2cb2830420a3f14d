"""What becomes of golden examples when the chats behind them go.

An auto example is a user's chat, and goes with it. Of one that a person approved, the question
and the answer stay.
"""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.golden import GoldenExample, Phrasing, Revision
from app.models.projects import Project
from app.services.golden import golden_words
from app.services.privacy import derived_text as quotes
from app.services.review import transitions as review_state

FLAG = "A user behind this example was erased. Check that it holds nothing personal"


def with_ids(ids: Collection[int]) -> Sequence[GoldenExample]:
    return db.session.scalars(sa.select(GoldenExample).where(GoldenExample.id.in_(ids))).all()


def after_losing_votes(project: Project, examples: Sequence[GoldenExample]) -> list[GoldenExample]:
    """Returns the human-approved ones, which from now on do not depend on any vote."""
    column = Feedback.golden_example_id
    pointing = sa.select(column).where(column.in_([example.id for example in examples]))
    supported = set(db.session.scalars(pointing.distinct()))
    approved = [example for example in examples if not example.is_auto]
    for example in approved:
        example.standalone = example.standalone or example.id not in supported
    _delete(project, [e for e in examples if e.is_auto and not (e.standalone or e.id in supported)])
    return approved


def after_losing_messages(project: Project, messages: Sequence[Message], *, erasing: bool) -> None:
    ids = {message.id for message in messages}
    made = db.session.scalars(
        sa.select(GoldenExample).where(GoldenExample.message_id.in_(ids))
    ).all()
    approved = [example for example in made if not example.is_auto]
    _delete(project, [example for example in made if example.is_auto])
    for example in approved:
        example.message_id, example.original_answer, example.standalone = None, None, True
    drop_history(project, approved)

    phrased = db.session.scalars(sa.select(Phrasing.example_id).where(Phrasing.message_id.in_(ids)))
    touched = {*approved, *with_ids({*phrased, *_strip_from_revisions(project, ids)})}
    # A reviewer who rewords the question may keep the user's own as a phrasing.
    asked = {text.folded(message.question or "") for message in messages}
    for example in touched:
        example.phrasings = [
            phrasing
            for phrasing in example.phrasings
            if phrasing.message_id not in ids and text.folded(phrasing.text) not in asked
        ]
    if erasing:
        flag_for_a_check(project, touched)
    else:
        _republish(project, touched)


def flag_for_a_check(project: Project, examples: Collection[GoldenExample]) -> None:
    drop_history(project, examples)
    for example in examples:
        example.flag = FLAG
    _republish(project, examples)


def drop_history(project: Project, examples: Collection[GoldenExample]) -> None:
    if examples:
        ids = [example.id for example in examples]
        db.session.execute(sa.delete(Revision).where(Revision.example_id.in_(ids)))
        quotes.forget_earlier_versions(project, examples)


def _strip_from_revisions(project: Project, message_ids: set[int]) -> set[int]:
    """Returns the examples whose history held a phrasing from these messages."""
    stored = sa.func.replace(sa.cast(Revision.content, sa.Text), '"message_id":null', "")
    ours = sa.select(GoldenExample.project_id).where(GoldenExample.id == Revision.example_id)
    query = sa.select(Revision).where(
        stored.contains('"message_id":'), ours.scalar_subquery() == project.id
    )
    stripped = set()
    for revision in db.session.scalars(query).all():
        phrasings = revision.content["phrasings"]
        kept = [phrasing for phrasing in phrasings if phrasing["message_id"] not in message_ids]
        if kept != phrasings:
            revision.content = revision.content | {"phrasings": kept}
            stripped.add(revision.example_id)
    return stripped


def _republish(project: Project, examples: Collection[GoldenExample]) -> None:
    if not examples:
        return
    project.library_version += 1
    for example in examples:
        example.library_version = project.library_version
        # An editor that is open on the old version must not save it back.
        example.version += 1
    db.session.flush()
    golden_words.index(examples)


def _delete(project: Project, examples: Sequence[GoldenExample]) -> None:
    if not examples:
        return
    quotes.forget_in_deliveries(project, [example.public_id for example in examples])
    behind = Feedback.golden_example_id.in_([example.id for example in examples])
    for vote in db.session.scalars(sa.select(Feedback).where(behind)).all():
        # Cut first: these examples are deleted here, whatever else supports them.
        vote.golden_example = None
        review_state.return_to_pending(vote)
    for example in examples:
        db.session.delete(example)
    project.library_version += 1
    db.session.flush()
