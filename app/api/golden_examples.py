"""The golden library."""

from dataclasses import asdict
from datetime import datetime
from typing import Self

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, no_content, reply
from app.lib.limits import FilledText, Label, Search
from app.models.golden import Approval, GoldenExample, State
from app.models.transactions import writing
from app.services.golden import examples as golden
from app.services.golden import golden_search
from app.services.golden import usage as uses
from app.services.golden.edits import Edit
from app.services.golden.usage import Usage
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("golden_examples", __name__, abp_tags=[Tag(name="Golden examples")])


class NewExample(Edit):
    question: FilledText
    answer: FilledText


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
    flag: str | None = Field(description="Why it needs another look.")
    uses: int = Field(description="Messages that were recorded with its id.")
    positive_votes: int = Field(description="On those messages.")
    negative_votes: int = Field(description="On those messages.")
    version: int
    created_at: datetime
    updated_at: datetime

    @classmethod
    def of(cls, example: GoldenExample, usage: Usage | None = None) -> Self:
        counts = asdict(usage or uses.of([example])[example.id])
        stored = {name: getattr(example, name) for name in cls.model_fields.keys() - counts}
        phrasings = [phrasing.text for phrasing in example.phrasings]
        return cls.model_validate(
            stored | counts | {"id": example.public_id, "phrasings": phrasings}
        )


class ExampleList(Paged):
    items: list[Example]


@blueprint.get("/golden-examples", responses={200: ExampleList})
@requires(Permission.VIEW)
def list_examples(query: ExampleQuery) -> Response:
    """List examples, the latest change first."""
    wanted = golden_search.GoldenFilter(**query.model_dump(exclude={"limit", "offset"}))
    page = golden_search.page(current_project(), wanted, query.limit, query.offset)
    usage = uses.of(page.items)
    items = [Example.of(example, usage[example.id]) for example in page.items]
    return reply(ExampleList(items=items, total=page.total, limit=page.limit, offset=page.offset))


@blueprint.post("/golden-examples", responses={201: Example})
@requires(Permission.REVIEW)
def create_example(body: NewExample) -> Response:
    """Write a human-approved example."""
    with writing(current_project()):
        example = golden.create(current_actor(), body)
    return reply(Example.of(example), 201)


@blueprint.get("/golden-examples/<example_id>", responses={200: Example})
@requires(Permission.VIEW)
def get_example(path: ExamplePath) -> Response:
    """Read one example."""
    return reply(Example.of(golden.get(current_project(), path.example_id)))


@blueprint.patch("/golden-examples/<example_id>", responses={200: Example})
@requires(Permission.REVIEW)
def edit_example(path: ExamplePath, body: Edit) -> Response:
    """Edit, confirm or retire an example. Its earlier version is kept."""
    with writing(current_project()):
        example = golden.get(current_project(), path.example_id)
        golden.edit(current_actor(), example, body)
    return reply(Example.of(example))


@blueprint.delete("/golden-examples/<example_id>/flag", responses={204: None})
@requires(Permission.REVIEW)
def clear_flag(path: ExamplePath) -> Response:
    """Say that a flagged example is fine. The votes so far will not flag it again."""
    with writing(current_project()):
        golden.find_fine(current_actor(), golden.get(current_project(), path.example_id))
    return no_content()


@blueprint.delete("/golden-examples/<example_id>", responses={204: None})
@requires(Permission.MANAGE)
def delete_example(path: ExamplePath) -> Response:
    """Delete an example and its history for good."""
    with writing(current_project()):
        golden.delete(current_actor(), golden.get(current_project(), path.example_id))
    return no_content()
