"""Each process's index of a project's library, brought up to date before every match."""

import threading
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress

import sqlalchemy as sa
from flask import Flask, current_app

from app.database.transactions import release_connection
from app.lib import process_cache
from app.models.base import Condition, db
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import AnyProject, Project
from app.retrieval import embedders, embeddings
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.embedders import Embedder
from app.retrieval.encoders import EmbeddingFailed
from app.retrieval.matching.index import MatchIndex
from app.retrieval.matching.library import Example
from app.services.golden import approved_questions

_AUTO_PER_STEP = 200
_EXAMPLES_PER_READ = 500
# A request embeds this many texts that have no vector yet, so that an approval counts at once.
_EMBEDDED_AT_ONCE = 40
# There may be an auto example for every liked answer, so their index is kept only while in use.
_AUTO_KEPT_SECONDS = 600
_AUTO_CHECK_SECONDS = 60
_REST_AFTER_FAILURE_SECONDS = 15
_VERSION = sa.select(Project.library_version).where(Project.id == sa.bindparam("id"))

# An example's library_version and its number of phrasings, which can go with their messages.
Stamp = tuple[int, int]


class LibraryIndex:
    """Auto examples have an index of their own, so they cost and sway nothing unless asked for."""

    def __init__(self, project_id: int, with_auto: bool, embedder: Embedder) -> None:
        self.model_key = embeddings.model_key(embedder)
        self.embedder, self.scale = embedder, embeddings.scale_of(embedder)
        self._model_rests_until = 0.0
        self.index = MatchIndex(self.scale)
        self.stamps: dict[int, Stamp] = {}
        self._served = (GoldenExample.project_id == project_id) & (
            GoldenExample.state == State.ACTIVE
        )
        if not with_auto:
            self._served &= GoldenExample.approval == Approval.HUMAN
        self._project_id, self._with_auto = project_id, with_auto
        self._lock = threading.Lock()
        self._version = 0
        self._last_auto_id = 0
        self._filler: threading.Thread | None = None
        self.used_at = self._auto_checked_at = time.monotonic()

    def catch_up(self, version: int) -> None:
        with self._lock:
            if self._version < version:
                self._load(GoldenExample.library_version > self._version)
                self._forget_removed()
                self._version = version
            self.used_at = time.monotonic()
            if self._with_auto and self.used_at - self._auto_checked_at >= _AUTO_CHECK_SECONDS:
                # Votes remove auto examples without raising any version.
                served = db.session.scalars(sa.select(GoldenExample.id).where(self._served))
                self._forget(set(self.stamps).difference(served))
                self._auto_checked_at = self.used_at
            filling = self._filler is not None and self._filler.is_alive()
            if self._with_auto and not filling and self._load_more_auto():
                app = current_app._get_current_object()  # type: ignore[attr-defined]
                self._filler = threading.Thread(target=self._fill, args=[app], daemon=True)
                self._filler.start()

    def vector_for(self, question: str) -> Vectors | None:
        """Gives None without a model and while it is down, which leaves a match to the words."""
        if self.scale is None or time.monotonic() < self._model_rests_until:
            return None
        release_connection()
        vector = self.embedder.embed_query(question)
        if vector is not None and len(vector) == self.scale.width and vector.any():
            return vector
        self._model_rests_until = time.monotonic() + _REST_AFTER_FAILURE_SECONDS
        return None

    def reload(self, ids: Collection[int]) -> None:
        with self._lock:
            self._forget(set(ids).difference(self._load(GoldenExample.id.in_(ids))))

    def _forget_removed(self) -> None:
        query = sa.select(GoldenExample.id).where(self._served)
        if self._with_auto:
            # Approved examples all have a version, and an index alone can count those.
            query = query.where(GoldenExample.library_version > 0)
        held = [key for key, (version, _) in self.stamps.items() if version]
        if len(held) != db.session.scalar(query.with_only_columns(sa.func.count())):
            self._forget(set(held).difference(db.session.scalars(query)))

    def _forget(self, ids: Collection[int]) -> None:
        for key in ids:
            self.index.remove(key)
            self.stamps.pop(key, None)

    def _load_more_auto(self, embed: int = _EMBEDDED_AT_ONCE) -> bool:
        """Votes make auto examples without raising any version, so they are followed by id."""
        unseen = (GoldenExample.library_version == 0) & (GoldenExample.id > self._last_auto_id)
        query = sa.select(GoldenExample.id).filter_by(project_id=self._project_id).where(unseen)
        ids = db.session.scalars(query.order_by(GoldenExample.id).limit(_AUTO_PER_STEP)).all()
        if ids:
            self._load(unseen & (GoldenExample.id <= ids[-1]), embed)
            self._last_auto_id = ids[-1]
        return len(ids) == _AUTO_PER_STEP

    def _fill(self, app: Flask) -> None:
        more = True
        while more and time.monotonic() - self.used_at < _AUTO_KEPT_SECONDS:
            with app.app_context(), self._lock:
                more = self._load_more_auto(embed=0)

    def _load(self, wanted: Condition, embed: int = _EMBEDDED_AT_ONCE) -> Sequence[int]:
        """Reads the newest changes first, since only `embed` missing vectors are made here."""
        query = sa.select(GoldenExample.id).where(self._served, wanted)
        order = GoldenExample.library_version.desc(), GoldenExample.id.desc()
        ids = db.session.scalars(query.order_by(*order)).all()
        for start in range(0, len(ids), _EXAMPLES_PER_READ):
            part = GoldenExample.id.in_(ids[start : start + _EXAMPLES_PER_READ])
            embed = self._put(part, order, embed)
        return ids

    def _put(self, wanted: Condition, order: Sequence[sa.ColumnElement[int]], embed: int) -> int:
        """Returns how many of the `embed` texts are left."""
        query = sa.select(
            GoldenExample.id,
            GoldenExample.library_version,
            GoldenExample.question,
            GoldenExample.approval,
            GoldenExample.time_sensitive | GoldenExample.needs_context,
            GoldenExample.agent_id,
        )
        rows = db.session.execute(query.where(wanted).order_by(*order)).all()
        phrasings = _phrasings(wanted)
        stored = approved_questions.by_example(self.embedder.name, wanted) if self.scale else {}
        for key, version, question, approval, only_related, agent_id in rows:
            texts = [question, *phrasings[key]]
            vectors = self.usable(stored.get(key, {}))
            missing = [text for text in texts if text not in vectors][:embed]
            vectors |= self._embed(missing)
            embed -= len(missing)
            example = Example(key, texts, approval is Approval.AUTO, only_related, agent_id)
            self.index.put(example, vectors)
            self.stamps[key] = version, len(phrasings[key])
        return embed

    def usable(self, stored: dict[str, bytes]) -> dict[str, Vectors]:
        vectors = {text: embedders.from_bytes(vector) for text, vector in stored.items()}
        return {t: v for t, v in vectors.items() if self.scale and len(v) == self.scale.width}

    def _embed(self, texts: list[str]) -> dict[str, Vectors]:
        """A server's model is left to the worker, because a transaction is open here."""
        if texts and self.scale and self.embedder.endpoint is None:
            with suppress(EmbeddingFailed):
                vectors = embedders.as_stored(self.embedder.embed(texts))
                if vectors.shape[1] == self.scale.width:
                    return dict(zip(texts, vectors, strict=True))
        return {}


def _phrasings(wanted: Condition) -> defaultdict[int, list[str]]:
    query = sa.select(Phrasing.example_id, Phrasing.text).join(GoldenExample).where(wanted)
    texts = defaultdict(list)
    for example_id, text in db.session.execute(query.order_by(Phrasing.id)):
        texts[example_id].append(text)
    return texts


class _Indexes:
    """A project's two indexes: with auto examples, and without."""

    def __init__(self) -> None:
        self._by_scope: dict[bool, LibraryIndex] = {}
        self._lock = threading.Lock()

    def get(self, project_id: int, with_auto: bool) -> LibraryIndex:
        embedder = embedders.configured()
        model_key = embeddings.model_key(embedder)
        with self._lock:
            library = self._by_scope.get(with_auto)
            if library is None and with_auto:
                self._look_again_in(_AUTO_KEPT_SECONDS)
            if library is None or library.model_key != model_key:
                library = self._by_scope[with_auto] = LibraryIndex(project_id, with_auto, embedder)
            return library

    def _look_again_in(self, seconds: float) -> None:
        timer = threading.Timer(seconds, self._drop_auto_if_unused)
        timer.daemon = True
        timer.start()

    def _drop_auto_if_unused(self) -> None:
        with self._lock:
            if library := self._by_scope.get(True):
                left = library.used_at + _AUTO_KEPT_SECONDS - time.monotonic()
                if left > 0:
                    self._look_again_in(left)
                else:
                    del self._by_scope[True]


def current(project: AnyProject, with_auto: bool) -> LibraryIndex:
    library = process_cache.entry(_Indexes, project.id).get(project.id, with_auto)
    library.catch_up(db.session.connection().execute(_VERSION, {"id": project.id}).scalar_one())
    return library
