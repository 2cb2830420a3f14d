"""The Topics page, which is the team's work queue, and each topic's own page."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import StringField
from wtforms.validators import Length

from app.dashboard.fields import choice_in_address, stripped
from app.dashboard.guard import current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, from_htmx, go, page_offset, validated
from app.dashboard.presenting.clock import viewer_zone
from app.dashboard.presenting.filters import query_string
from app.database import todos
from app.database.transactions import writing
from app.errors import Invalid
from app.lib import times
from app.lib.limits import MAX_SEARCH
from app.models.todos import Task
from app.services.counts import daily_counts
from app.services.projects.permissions import Permission
from app.services.topics import (
    grouping,
    sampling,
    topic_alerts,
    topic_coverage,
    topic_edits,
    topic_history,
    topic_votes,
    topics,
)
from app.services.topics.topic_scope import Scope
from app.services.topics.topics import Order, View

blueprint = PageBlueprint("topics", "/topics")
menu_entry = MenuEntry("main", 20, "Topics", "topics.index", icon="layers")

_MOST_WAITING_COUNTED = 10_000


class NameForm(FlaskForm):  # type: ignore[misc]
    name = StringField(
        "Name",
        [Length(max=topics.TITLE_LENGTH)],
        filters=[stripped],
        description="Leave it empty to use the topic’s first question.",
    )


@dataclass(frozen=True)
class TopicsAddress:
    """The period and agent in the address, which every link to a topic's items carries on."""

    TABS: ClassVar = {
        View.PENDING: "To review",
        View.ALL: "All",
        View.NEW: "New",
        View.RISING: "Rising",
        View.UNCOVERED: "Not covered",
    }

    values: dict[str, str]
    # A list has hundreds of links to the same few pages.
    _paths: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_request(cls) -> Self:
        names = "agent", "from", "to"
        return cls({name: value for name in names if (value := request.args.get(name, "").strip())})

    @property
    def scope(self) -> Scope:
        return Scope(
            since=times.since("from", self.values.get("from"), viewer_zone()),
            until=times.until("to", self.values.get("to"), viewer_zone()),
            agent_id=self.values.get("agent"),
        )

    def url(self, endpoint: str, topic_id: str | None = None, **more: Any) -> str:
        if topic_id:
            path = url_for(endpoint, topic_id=topic_id)
        else:
            path = self._paths.get(endpoint) or self._paths.setdefault(endpoint, url_for(endpoint))
        return path + query_string({k: v for k, v in (self.values | more).items() if v})

    def during(self, first: str, last: str) -> Self:
        return replace(self, values=self.values | {"from": first, "to": last})


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    project, address = current_project(), TopicsAddress.from_request()
    search = request.args.get("search", "").strip()
    if len(search) > MAX_SEARCH:
        raise Invalid(f"search: at most {MAX_SEARCH} characters")
    waiting = grouping.count_waiting(project, _MOST_WAITING_COUNTED)
    view = choice_in_address("show", View) or View.PENDING
    if view is View.UNCOVERED and not from_htmx():
        with writing(project):
            todos.ask_for(Task.CHECK_COVERAGE, project)
    order = choice_in_address("sort", Order) or Order.DISLIKED
    page = topics.page(project, address.scope, view, order, search, PAGE_SIZE, page_offset())
    jumps = topic_alerts.jumps(project, address.scope.agent_id) if view is View.PENDING else []
    return render_template(
        "topics/index.html",
        address=address,
        page=page,
        view=view,
        search=search,
        is_the_queue=(view, order, search) == (View.PENDING, Order.DISLIKED, ""),
        jumps=jumps,
        waiting=waiting,
        waiting_is_more=waiting == _MOST_WAITING_COUNTED,
        agents=daily_counts.agents_with_answers(project),
        sampled_past=sampling.ANSWERS_PER_DAY,
        checked=topic_coverage.TOPICS_CHECKED,
    )


@blueprint.get("/next")
@needs(Permission.VIEW)
def next_in_queue() -> ResponseReturnValue:
    address, place = TopicsAddress.from_request(), request.args.get("place", 0, type=int)
    found = topics.in_queue_at(current_project(), address.scope, place)
    if found is None:
        return go(address.url(".index"), "No topic has votes to review")
    return go(address.url("inbox.show", topic=found[0].public_id, place=found[1] or None))


@blueprint.get("/<topic_id>")
@needs(Permission.VIEW)
def show(topic_id: str) -> str:
    project, address = current_project(), TopicsAddress.from_request()
    topic, scope = topics.get(project, topic_id), address.scope
    parts = topic_edits.parts_of(topic)
    return render_template(
        "topics/topic.html",
        address=address,
        topic=topics.counted(project, scope, [topic.id])[0],
        weeks=topic_history.by_week(topic, scope, viewer_zone()),
        questions=topic_history.latest_questions(topic, scope),
        best=topic_votes.best_liked(topic),
        cover=topic_coverage.of(topic),
        parts=parts,
        part_titles=topics.titles([part.id for part in parts]),
        form=NameForm(obj=topic),
        sampled_past=sampling.ANSWERS_PER_DAY,
    )


@blueprint.post("/<topic_id>/name")
@needs(Permission.REVIEW)
def rename(topic_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        topic_edits.rename(topics.get(current_project(), topic_id), validated(NameForm).name.data)
    return go(TopicsAddress.from_request().url(".show", topic_id=topic_id), "Renamed")


@blueprint.post("/merge")
@needs(Permission.REVIEW)
def merge() -> ResponseReturnValue:
    ticked = request.form.getlist("topic")
    if len(ticked) > PAGE_SIZE:
        raise Invalid(f"Merge at most {PAGE_SIZE} topics at a time")
    with writing(current_project()):
        kept = topic_edits.merge(current_project(), ticked)
    return go(url_for(".show", topic_id=kept.public_id), "Merged")


@blueprint.post("/<topic_id>/split")
@needs(Permission.REVIEW)
def split_off(topic_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        topic = topics.get(current_project(), topic_id)
        part = topic_edits.split_off(topic, request.form.get("part", ""))
    return go(url_for(".show", topic_id=part.public_id), "This is a topic of its own again")
