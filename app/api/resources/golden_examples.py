"""The golden library."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, datetime
from typing import Self

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, no_content, reply
from app.database.transactions import writing
from app.errors import Invalid
from app.lib.limits import FilledText, Label, Reason, Search
from app.models.golden import Approval, GoldenExample, State
from app.models.staff import StaffUser
from app.services.golden import examples as golden_examples
from app.services.golden import golden_search, warnings
from app.services.golden import usage as example_usage
from app.services.golden.edits import Edit, content_of
from app.services.golden.usage import Usage
from app.services.projects.permissions import Permission
from app.services.review import decisions, sign_off
from app.services.staff import members
from app.services.webhooks import events
from app.services.webhooks.change_log import Loss

blueprint = APIBlueprint("golden_examples", __name__, abp_tags=[Tag(name="Golden examples")])


class NewExample(Edit):
    question: FilledText
    answer: FilledText
    assignee: Label | None = Field(
        None, description="The email address of the reviewer who is to approve a `draft`."
    )
    note: Reason | None = Field(None, description="For that reviewer.")


class ExampleQuery(Paging):
    search: Search | None = None
    approval: Approval | None = None
    state: State | None = None
    time_sensitive: bool | None = None
    agent_id: Label | None = None
    flagged: bool | None = None


class ExamplePath(BaseModel):
    example_id: str


class Example(BaseModel):
    id: str
    question: str
    phrasings: list[str]
    answer: str | None
    original_answer: str | None
    approval: Approval
    state: State
    time_sensitive: bool
    agent_id: str | None
    superseded_by: str | None = Field(description="The example that outranks it.")
    assignee: str | None = Field(description="Who is to approve a proposal.")
    replaces: str | None = Field(description="The example that a proposal would change.")
    retires: bool = Field(description="The proposal is to retire that example.")
    note: str | None = Field(description="For a proposal's assignee.")
    needs_context: bool = Field(description="Its question leans on earlier turns.")
    review_by: date | None
    must_include: list[str]
    must_not_include: list[str]
    flag: str | None = Field(description="Why it needs another look.")
    uses: int = Field(description="Messages that were recorded with its id.")
    positive_votes: int = Field(description="On those messages.")
    negative_votes: int = Field(description="On those messages.")
    version: int
    created_at: datetime
    updated_at: datetime
    warnings: list[str] = Field(
        description="A follow-up or personal data, and after a change what it superseded."
    )

    @classmethod
    def of(
        cls, example: GoldenExample, usage: Usage | None = None, losses: Sequence[Loss] = ()
    ) -> Self:
        winner = example.superseded_by
        known = content_of(example) | asdict(usage or example_usage.of([example])[example.id])
        known |= {
            "id": example.public_id,
            "phrasings": [phrasing.text for phrasing in example.phrasings],
            "superseded_by": winner and winner.public_id,
            "assignee": example.assignee and example.assignee.email,
            "replaces": example.replaces and example.replaces.public_id,
            "warnings": warnings.about(current_project(), example, losses),
        }
        rest = {name: getattr(example, name) for name in cls.model_fields.keys() - known}
        return cls.model_validate(known | rest)


class ExampleList(Paged):
    items: list[Example]


@blueprint.get("/golden-examples", responses={200: ExampleList})
@requires(Permission.VIEW)
def list_examples(query: ExampleQuery) -> Response:
    """List examples, the latest change first."""
    wanted = golden_search.GoldenFilter(**query.model_dump(exclude={"limit", "offset"}))
    page = golden_search.page(current_project(), wanted, query.limit, query.offset)
    usage = example_usage.of(page.items)
    items = [Example.of(example, usage[example.id]) for example in page.items]
    return reply(ExampleList(items=items, total=page.total, limit=page.limit, offset=page.offset))


@blueprint.post("/golden-examples", responses={201: Example})
@requires(Permission.REVIEW)
def create_example(body: NewExample) -> Response:
    """Write a human-approved example or, with the state `draft`, a proposal."""
    actor, project = current_actor(), current_project()
    content = Edit(**body.model_dump(exclude={"assignee", "note"}, exclude_unset=True))
    with writing(project), events.announcing(project) as log:
        example = golden_examples.unsaved(project, content)
        if body.assignee or body.note:
            if not (example.is_proposal or actor.needs_sign_off):
                raise Invalid("assignee and note: only a proposal has them. Set state to draft")
            example.assignee, example.note = _reviewer(body.assignee), body.note
        golden_examples.add(actor, example)
    return reply(Example.of(example, losses=log.losses), 201)


def _reviewer(email: str | None) -> StaffUser | None:
    reviewers = {user.email: user for user in members.reviewers(current_project())}
    if email and email.strip().lower() not in reviewers:
        raise Invalid(f"assignee: {email} may not review in this project")
    return reviewers[email.strip().lower()] if email else None


@blueprint.get("/golden-examples/<example_id>", responses={200: Example})
@requires(Permission.VIEW)
def get_example(path: ExamplePath) -> Response:
    """Read one example."""
    return reply(Example.of(golden_examples.get(current_project(), path.example_id)))


@blueprint.patch("/golden-examples/<example_id>", responses={200: Example, 202: Example})
@requires(Permission.REVIEW)
def edit_example(path: ExamplePath, body: Edit) -> Response:
    """Edit, confirm, retire or restore an example, or approve a proposal by making it active.

    Its earlier version is kept. With 202 the change waits for a second person, as the proposal
    in the reply.
    """
    actor, project = current_actor(), current_project()
    with writing(project), events.announcing(project) as log:
        example = golden_examples.get(project, path.example_id)
        if example.is_proposal and body.state is State.ACTIVE:
            golden_examples.edit(actor, example, body.model_copy(update={"state": None}))
            written = sign_off.approve(actor, example)
        else:
            written = golden_examples.edit_in_library(actor, example, body)
    waits = written.is_proposal and written is not example
    return reply(Example.of(written, losses=log.losses), 202 if waits else 200)


@blueprint.delete("/golden-examples/<example_id>/flag", responses={204: None})
@requires(Permission.REVIEW)
def clear_flag(path: ExamplePath) -> Response:
    """Say that a flagged example is fine. The votes so far will not flag it again."""
    with writing(current_project()):
        golden_examples.clear_flag(
            current_actor(), golden_examples.get(current_project(), path.example_id)
        )
    return no_content()


@blueprint.delete("/golden-examples/<example_id>", responses={204: None})
@requires(Permission.MANAGE)
def delete_example(path: ExamplePath) -> Response:
    """Delete an example and its history for good."""
    with writing(current_project()):
        example = golden_examples.get(current_project(), path.example_id)
        decisions.delete_examples(current_actor(), [example])
    return no_content()
