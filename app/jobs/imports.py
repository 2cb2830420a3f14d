"""Imports uploaded files, one at a time in each worker, and syncs each connected Open WebUI."""

from app.jobs.schedule import every
from app.transfer import upload_runs, uploads
from app.transfer.open_webui import connections, sync


@every(seconds=1, threads=1)
def run_imports() -> None:
    while run := upload_runs.claim_next():
        run.finish()
        uploads.tidy()


@every(seconds=60)
def tidy_uploads() -> None:
    uploads.tidy()


@every(seconds=2, threads=1)
def sync_open_webui() -> None:
    for project in connections.projects_due():
        sync.sync(project)
