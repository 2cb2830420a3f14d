"""What becomes of golden examples when the chats behind them go.

An auto example is a user's chat, and goes with it. Of one that a person approved, the question
and the answer stay.
"""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.lib import text
from app.models.base import Condition, db
from app.models.chats import Message
from app.models.golden import FormerLink, GoldenExample, Phrasing, Revision
from app.models.projects import Project
from app.services.golden import examples as golden_examples
from app.services.privacy import checks, derived_text
from app.services.review import transitions

FLAG = "A user behind this example was erased. Check that it holds nothing personal"


def with_ids(ids: Collection[int]) -> Sequence[GoldenExample]:
    return db.session.scalars(sa.select(GoldenExample).where(GoldenExample.id.in_(ids))).all()


def after_votes_deleted(project: Project, examples: Sequence[GoldenExample]) -> list[GoldenExample]:
    """Returns the human-approved ones, which from now on do not depend on any vote."""
    public_ids = [example.public_id for example in examples]
    query = sa.select(GoldenExample.public_id, golden_examples.HAS_VOTES)
    named = GoldenExample.project_id == project.id, GoldenExample.public_id.in_(public_ids)
    has_votes = dict(db.session.execute(query.where(*named)).all())
    derived_text.forget_in_deliveries(project, set(public_ids) - has_votes.keys())
    approved = [e for e in examples if e.public_id in has_votes and not e.is_auto]
    for example in approved:
        example.standalone = example.standalone or not has_votes[example.public_id]
    return approved


def approved_for(*conditions: Condition) -> Sequence[GoldenExample]:
    """The examples with a former link that meets the conditions."""
    linked = sa.select(FormerLink.example_id).where(*conditions)
    return db.session.scalars(sa.select(GoldenExample).where(GoldenExample.id.in_(linked))).all()


def after_messages_deleted(project: Project, messages: Sequence[Message], *, erasing: bool) -> None:
    ids = {message.id for message in messages}
    checks.forget_messages(project, ids)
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
        checks.forget_examples(project, [example.id for example in touched])
        golden_examples.republish(project, touched)


def flag_for_a_check(project: Project, examples: Collection[GoldenExample]) -> None:
    derived_text.forget_proposed_changes(project, examples)
    examples = [example for example in examples if example in db.session]
    drop_history(project, examples)
    for example in examples:
        example.flag = FLAG
    golden_examples.republish(project, examples)


def drop_history(project: Project, examples: Collection[GoldenExample]) -> None:
    if examples:
        ids = [example.id for example in examples]
        db.session.execute(sa.delete(Revision).where(Revision.example_id.in_(ids)))
        derived_text.forget_earlier_versions(project, examples)
        checks.forget_examples(project, ids)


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


def _delete(project: Project, examples: Sequence[GoldenExample]) -> None:
    if examples:
        derived_text.forget_in_deliveries(project, [example.public_id for example in examples])
        transitions.delete_examples(project, [example.id for example in examples])
