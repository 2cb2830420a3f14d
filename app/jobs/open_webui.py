"""Syncs each connected Open WebUI when it is due."""

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.transfer.open_webui import connections, sync


@exclusive_job
def sync_open_webui() -> None:
    for project in connections.projects_due():
        sync.sync(project)


@sweep(every_seconds=5)
def look_for_due_syncs() -> None:
    if connections.projects_due():
        enqueue(sync_open_webui)
