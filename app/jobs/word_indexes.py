"""Does the word indexes' upkeep, so that no vote has to."""

from app.jobs.queue import enqueue, exclusive_job, sweep
from app.jobs.steps import step
from app.retrieval.word_index import FEEDBACK_WORDS, GOLDEN_WORDS, needs_packing


@sweep(every_seconds=15)
def look_for_new_entries() -> None:
    if needs_packing():
        enqueue(absorb_new_entries)


@exclusive_job
def absorb_new_entries() -> None:
    for index in (FEEDBACK_WORDS, GOLDEN_WORDS):
        while step(None, index.pack_some):
            pass
