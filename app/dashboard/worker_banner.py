"""Tells every page when no job worker is alive, since nothing else on it would show that."""

import time

from flask import Flask

from app.jobs import heartbeat
from app.lib import process_cache


class _LastLook:
    def __init__(self) -> None:
        self.found_none = False
        # A worker that starts together with this process needs some time.
        self.next_at = time.monotonic() + heartbeat.MISSED_AFTER_SECONDS


def worker_is_missing() -> bool:
    look = process_cache.entry(_LastLook)
    if look.found_none or time.monotonic() >= look.next_at:
        look.found_none = not heartbeat.of_live_workers()
        look.next_at = time.monotonic() + heartbeat.EVERY_SECONDS
    return look.found_none


def init_app(app: Flask) -> None:
    app.add_template_global(worker_is_missing)
    with app.app_context():
        process_cache.entry(_LastLook)
