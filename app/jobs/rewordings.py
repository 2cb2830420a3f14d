"""Asks the language model for rewordings, so that no web process loads litellm or waits."""

from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.jobs.queue import enqueue, exclusive_job, sweep
from app.llm.rewording import reword
from app.services.suggestions import rewordings


@sweep(every_seconds=2)
def tend_rewordings() -> None:
    if expired := rewordings.expired_ids():
        with writing():
            rewordings.delete(expired)
    if rewordings.any_unclaimed():
        enqueue(write_rewordings)


@exclusive_job
def write_rewordings() -> None:
    while True:
        with writing():
            rewording = rewordings.claim_next()
        if rewording is None:
            return
        turns, outcome = rewordings.earlier_turns(rewording), dict[str, object]()
        release_connection()
        try:
            outcome["standalone"], outcome["phrasings"] = reword(rewording.question, turns)
        except GoldloopError as failure:
            outcome["error"] = str(failure)
        with writing():
            rewordings.finish(rewording, **outcome)
