"""Does the worker's part for the counts, with none of its rests."""

from app.database import todos
from app.jobs.daily_counts import count_quiet_days
from app.models.todos import Task


def count_changed_days():
    """Call it in an app context, outside a write."""
    while todos.projects_with(Task.COUNT_DAY):
        count_quiet_days()
