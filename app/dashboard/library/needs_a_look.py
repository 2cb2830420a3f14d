"""The library's "Needs a look" view."""

from typing import NamedTuple

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.pages import PageBlueprint, from_htmx, go
from app.database.transactions import writing
from app.errors import Conflict, Invalid
from app.models.golden import GoldenExample, State
from app.services.golden import examining, needs_a_look
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects.permissions import Permission
from app.services.webhooks import events

blueprint = PageBlueprint("looks", "/library/needs-a-look")

_SHOWN = 20
_WAITS = "Proposed, and waiting for a second person"
_PAIR_ACTIONS = {
    "merge": (needs_a_look.merge, "Merged. The other example is no longer served"),
    "keep": (needs_a_look.keep_one, "Retired the other example"),
    "distinct": (needs_a_look.mark_distinct, "Marked as different questions"),
}


class _Settled(NamedTuple):
    # Its card has gone, so the page links to it.
    example: GoldenExample
    undo_url: str | None


@blueprint.get("")
@needs(Permission.VIEW)
def index(told: str | None = None, settled: _Settled | None = None) -> str:
    project = current_project()
    entries = needs_a_look.first(project, _SHOWN)
    # After an undo the card that came back is the current one, wherever it stands now.
    at = needs_a_look.place_of(entries, set(request.args.getlist("card")))
    if at is None:
        at = min(max(request.values.get("at", 0, type=int), 0), len(entries) - 1)
    return render_template(
        "library/looks.html",
        entries=entries,
        at=at,
        looks=needs_a_look.count(project),
        waiting=examining.waiting(project),
        next_review=needs_a_look.NEXT_REVIEW.days,
        told=told,
        settled=settled,
    )


def _as_shown(example_id: str) -> GoldenExample:
    example = golden_examples.get(current_project(), example_id)
    if request.form.get(f"version-{example_id}", example.version, type=int) != example.version:
        raise Conflict("Someone has changed that example meanwhile. Reload the page")
    return example


def _undo_url(before: dict[GoldenExample, int]) -> str | None:
    """Takes the examples with the versions that they had. One that is unchanged needs no undo."""
    changed = {each.public_id: number for each, number in before.items() if each.version != number}
    if not changed or current_actor().needs_sign_off:
        return None
    card = [each.public_id for each in before]
    return url_for(
        ".undo_changes", example=list(changed), version=list(changed.values()), card=card
    )


def _settled(told: str, settled: _Settled | None = None) -> ResponseReturnValue:
    return index(told, settled) if from_htmx() else go(url_for(".index"), told)


@blueprint.post("/<example_id>/<any(fine, retire):action>")
@needs(Permission.REVIEW)
def settle(example_id: str, action: str) -> ResponseReturnValue:
    with writing(current_project()), events.announcing(current_project()) as log:
        example = _as_shown(example_id)
        before = {example: example.version}
        if action == "fine":
            needs_a_look.confirm(current_actor(), example)
        else:
            golden_examples.edit(current_actor(), example, Edit(state=State.RETIRED))
    told = _WAITS if log.hand_overs else "Confirmed" if action == "fine" else "Retired"
    return _settled(told, _Settled(example, _undo_url(before)))


@blueprint.post("/<example_id>/<any(merge, keep, distinct):action>/<other_id>")
@needs(Permission.REVIEW)
def settle_pair(example_id: str, action: str, other_id: str) -> ResponseReturnValue:
    settle_them, told = _PAIR_ACTIONS[action]
    with writing(current_project()), events.announcing(current_project()) as log:
        kept, other = _as_shown(example_id), _as_shown(other_id)
        before = {each: each.version for each in (kept, other)}
        settle_them(current_actor(), kept, other)
    back = _undo_url(before)
    if action == "distinct":
        card = [example_id, other_id]
        back = url_for(".undo_distinct", card=card, example_id=example_id, other_id=other_id)
    return _settled(_WAITS if log.hand_overs else told, _Settled(other, back))


@blueprint.post("/<example_id>/undo-distinct/<other_id>")
@needs(Permission.REVIEW)
def undo_distinct(example_id: str, other_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        needs_a_look.unmark_distinct(current_actor(), _as_shown(example_id), _as_shown(other_id))
    return _settled("Undone")


@blueprint.post("/undo")
@needs(Permission.REVIEW)
def undo_changes() -> ResponseReturnValue:
    ids, versions = request.args.getlist("example"), request.args.getlist("version", type=int)
    if not 0 < len(ids) == len(versions):
        raise Invalid("There is nothing to undo")
    with writing(project := current_project()):
        examples = (golden_examples.get(project, each) for each in ids)
        needs_a_look.take_back(current_actor(), dict(zip(examples, versions, strict=True)))
    return _settled("Undone")
