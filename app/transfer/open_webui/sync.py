"""One sync: the ratings that are new or changed since the last one go through the importer."""

import logging
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from app.database import leases
from app.database.leases import Lease
from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.lib import text
from app.lib.http_client import ReplyTooLarge
from app.models.base import utc_now
from app.models.imports import OpenWebUiConnection
from app.models.projects import Project
from app.models.todos import Task
from app.services.auth import stored_secrets
from app.services.projects.permissions import operator_actor
from app.transfer.importing import run
from app.transfer.reading import FeedbackRecord, ReadOptions, Skipped
from app.transfer.reading.feedback import FeedbackReading
from app.transfer.reading.source import Row, Source
from app.transfer.reading.values import Fields

from . import connections
from .client import Change, Client

log = logging.getLogger(__name__)

# Open WebUI's times are whole seconds.
SETTLING_SECONDS = 1.1
BATCH = 20
_BATCH_SECONDS = 30
_QUOTED = re.compile(r"""(?s)(?<!\w)['"].*['"]""")


class _ClaimLost(Exception):
    """The connection was changed or deleted, or another worker has taken it over."""


class _Ratings(Source):
    format = "json"

    def __init__(self, ratings: Sequence[dict[str, Any] | Skipped]) -> None:
        super().__init__()
        self.ratings = ratings

    def rows(self) -> Iterator[Row | Skipped]:
        for place, rating in enumerate(self.ratings):
            yield rating if isinstance(rating, Skipped) else (place, rating)


class _Reading(FeedbackReading):
    def __init__(self, ratings: Sequence[dict[str, Any] | Skipped], changes: list[Change]) -> None:
        self._changes = changes
        super().__init__(_Ratings(ratings), ReadOptions(positive_from=1))

    def _build(self, row: int, fields: Fields) -> FeedbackRecord:
        """A vote is dated by its last change, because only a later vote replaces a stored one."""
        record = super()._build(row, fields)
        record.answered_at = record.created_at
        record.created_at = datetime.fromtimestamp(self._changes[row].updated_at, UTC)
        return record


def sync(project: Project) -> None:
    """Does nothing unless the project's connection is due."""
    with writing(project):
        connection = connections.of_project(project)
        if connection is None or project not in connections.projects_due():
            return
        lease = leases.claim(Task.SYNC_OPEN_WEBUI, project.id, project.id)
    with leases.holding(lease), suppress(_ClaimLost):
        _Sync(project, connection, lease).finish()


class _Sync:
    def __init__(self, project: Project, connection: OpenWebUiConnection, lease: Lease) -> None:
        self._project, self._lease = project, lease
        self._url, self._encrypted_key = connection.url, connection.encrypted_key
        self._auto_approve = connection.auto_approve
        self._read_until = Change(connection.read_until, connection.read_until_id)
        # The first sync brings in the past, which webhooks need not hear of.
        self._announce = connection.synced_at is not None

    def finish(self) -> None:
        error = None
        try:
            self._read()
        except GoldloopError as failure:
            error = text.clean(str(failure))
        except _ClaimLost:
            raise
        except Exception:
            log.exception("A sync with Open WebUI failed")
            error = "The sync failed, and the server's log says why"
        with writing(self._project):
            connection = self._connection()
            connection.busy, connection.remaining, connection.error = False, 0, error
            connection.due_at = utc_now() + connections.INTERVAL
            if error is None:
                connection.synced_at = utc_now()

    def _connection(self) -> OpenWebUiConnection:
        connection = connections.of_project(self._project)
        if connection is None or not leases.renew(self._lease):
            raise _ClaimLost
        return connection

    def _read(self) -> None:
        key = stored_secrets.decrypt(self._encrypted_key)
        release_connection()
        client = Client(self._url, key)
        waiting = self._settled_changes(client)
        while waiting:
            changes, ratings, done = self._fetch(client, waiting[:BATCH])
            if ratings:
                run.import_rows(
                    operator_actor(self._project),
                    "feedback",
                    _Reading(ratings, changes),
                    partial(self._count, changes),
                    auto_approve=self._auto_approve,
                    announce=self._announce,
                )
            with writing(self._project):
                connection = self._connection()
                connection.read_until, connection.read_until_id = waiting[done - 1]
                del waiting[:done]
                connection.busy, connection.remaining = True, len(waiting)
            release_connection()

    def _settled_changes(self, client: Client) -> list[Change]:
        """Lists the changes again once their last second is over, so that none can join it."""
        changes = client.changes()
        if not changes or changes[-1] <= self._read_until:
            return []
        time.sleep(SETTLING_SECONDS)
        settled = changes[-1].updated_at
        return [c for c in client.changes() if c > self._read_until and c.updated_at <= settled]

    def _fetch(
        self, client: Client, some: Sequence[Change]
    ) -> tuple[list[Change], list[dict[str, Any] | Skipped], int]:
        """Returns the changes to import, their ratings, and how many of `some` it got through."""
        changes: list[Change] = []
        ratings: list[dict[str, Any] | Skipped] = []
        deadline, done = time.monotonic() + _BATCH_SECONDS, 0
        while done < len(some) and time.monotonic() < deadline:
            change, done = some[done], done + 1
            rating: dict[str, Any] | Skipped | None
            try:
                rating = client.rating(change.id)
            except ReplyTooLarge:
                rating = Skipped(len(ratings), "its chat is too large")
            if isinstance(rating, Skipped) or (rating and self._is_wanted(rating, change)):
                changes.append(change)
                ratings.append(rating)
        return changes, ratings, done

    def _is_wanted(self, rating: dict[str, Any], change: Change) -> bool:
        """One that has changed again is left to the next sync, and an expired one for good."""
        days, created = self._project.retention_days, rating.get("created_at")
        expired = days and isinstance(created, int) and created < time.time() - days * 86400
        return rating.get("updated_at") == change.updated_at and not expired

    def _count(self, changes: Sequence[Change], tally: run.Tally) -> None:
        connection = self._connection()
        connection.imported += tally.imported
        connection.skipped += len(tally.skipped)
        for skip in tally.skipped[-1:]:
            # A reason may quote a user's text, which erasure would not find here.
            connection.last_skip = f"{changes[skip.row].id}: {_QUOTED.sub('…', skip.reason)}"
