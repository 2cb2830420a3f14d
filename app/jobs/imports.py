"""Imports uploaded files, one at a time in each worker, and syncs each connected Open WebUI."""

from app.jobs.schedule import PROMPTLY, every
from app.transfer import upload_runs, uploads
from app.transfer.open_webui import connections, sync

_running_here: set[int] = set()


@every(seconds=PROMPTLY, threads=1)
def run_imports() -> None:
    while upload_runs.next_unattended() and (run := upload_runs.claim_next()):
        _running_here.add(run.import_id)
        try:
            run.finish()
        finally:
            _running_here.discard(run.import_id)
        uploads.tidy()


@every(seconds=5)
def tend_imports() -> None:
    # Said from here, because checking a large file can keep the job silent for minutes.
    for import_id in list(_running_here):
        upload_runs.note_alive(import_id)


@every(seconds=60)
def tidy_uploads() -> None:
    uploads.tidy()


@every(seconds=1, threads=1)
def sync_open_webui() -> None:
    for project in connections.projects_due():
        sync.sync(project)
