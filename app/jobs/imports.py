"""Imports uploaded files, one at a time in each worker."""

from app.jobs.document_indexing import look_for_unindexed_documents
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.transfer import upload_runs, uploads

_running_here: set[int] = set()


@exclusive_job
def run_imports() -> None:
    while run := upload_runs.claim_next():
        _running_here.add(run.import_id)
        try:
            run.finish()
        finally:
            _running_here.discard(run.import_id)
        look_for_unindexed_documents()
        uploads.tidy()


@sweep(every_seconds=5)
def tend_imports() -> None:
    # Said from here, because checking a large file can keep the job silent for minutes.
    for import_id in list(_running_here):
        upload_runs.note_alive(import_id)
    if upload_runs.next_unattended():
        enqueue(run_imports)


@sweep(every_seconds=60)
def tidy_uploads() -> None:
    uploads.tidy()
