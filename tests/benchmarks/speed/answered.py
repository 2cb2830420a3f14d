"""The filter `already_answered` after a round of corrections, and closing all that it finds."""

import time

from tests.benchmarks.speed.reads import HTMX, INBOX, decider, p95

CORRECTIONS = 100
_LIST = "/feedback/admin/list?status=pending&already_answered=true"


def _seconds_while(is_busy):
    began = time.perf_counter()
    while is_busy():
        time.sleep(0.5)
    return time.perf_counter() - began


def measure(staff, api):
    def found():
        return api.get(_LIST).json()["total"]

    def offer():
        return staff.get(f"{INBOX}/answered")

    def catching_up():
        # The offer asks again for as long as the worker is behind.
        return _seconds_while(lambda: "delay:" in offer().text)

    catching_up()
    decide = decider(staff)
    figures = {"A decision, the worker busy": p95(decide, CORRECTIONS)}
    figures["Then the worker catches up, s"] = catching_up()
    figures["Already answered: votes"] = found()
    figures["Already answered: the route"] = p95(lambda: api.get(_LIST))
    figures["Already answered: the inbox"] = p95(
        lambda: staff.get(f"{INBOX}?already_answered=true")
    )
    figures["Not answered: the inbox"] = p95(lambda: staff.get(f"{INBOX}?already_answered=false"))
    figures["Already answered: the offer"] = p95(offer)
    figures["Already answered: the sample"] = p95(lambda: staff.get(f"{INBOX}/answered/sample"))
    staff.post(f"{INBOX}/answered/close", headers=HTMX).raise_for_status()
    figures["Closing them all, s"] = _seconds_while(
        lambda: 'id="job-stop"' in staff.get(INBOX).text
    )
    figures["Already answered: left"] = found()
    return figures
