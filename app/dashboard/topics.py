"""Pending feedback by what it asks, the worst gap first."""

from flask import render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, page_offset
from app.jobs.queue import enqueue
from app.jobs.topics import group_votes
from app.services.insights import grouping
from app.services.insights import topic_votes as topics
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("topics", "/topics")
menu_entry = MenuEntry("main", 20, "Topics", "topics.index", icon="layers")


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    waiting = grouping.count_waiting(current_project())
    if waiting and "HX-Request" not in request.headers:
        enqueue(group_votes, True)
    page = topics.worst_first(current_project(), PAGE_SIZE, page_offset())
    return render_template("topics/index.html", page=page, waiting=waiting)
