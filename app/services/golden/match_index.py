"""Each process's index of a project's library, brought up to date before every match."""

import threading
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

import sqlalchemy as sa
from flask import Flask, current_app

from app.lib import process_cache
from app.models.base import Condition, db
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import Project
from app.models.transactions import release_connection
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching.index import MatchIndex
from app.retrieval.matching.library import Example
from app.services.golden import embeddings as question_vectors

_AUTO_PER_STEP = 200
_REST_AFTER_FAILURE_SECONDS = 15
_VERSION = sa.select(Project.library_version).where(Project.id == sa.bindparam("id"))

# An example's library_version and its number of phrasings, which can go with their messages.
Stamp = tuple[int, int]


class Mirror:
    """Auto examples have a mirror of their own, so they cost and sway nothing unless asked for."""

    def __init__(self, project_id: int, with_auto: bool, model_id: int | None) -> None:
        self.model_id, self._scale = model_id, question_vectors.scale_of(model_id)
        self._model_rests_until = 0.0
        self.index = MatchIndex(self._scale)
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

    def catch_up(self, version: int) -> None:
        with self._lock:
            if self._version < version:
                self._load(GoldenExample.library_version > self._version)
                self._forget_removed()
                self._version = version
            filling = self._filler is not None and self._filler.is_alive()
            if self._with_auto and not filling and self._load_more_auto():
                app = current_app._get_current_object()  # type: ignore[attr-defined]
                self._filler = threading.Thread(target=self._fill, args=[app], daemon=True)
                self._filler.start()

    def vector_for(self, question: str) -> Vectors | None:
        """None without a configured model and while it is down, when the built-in one is left."""
        if self._scale is None or time.monotonic() < self._model_rests_until:
            return None
        release_connection()
        vector = embedders.configured().embed_query(question)
        if vector is not None and len(vector) == self._scale.width and vector.any():
            return vector
        self._model_rests_until = time.monotonic() + _REST_AFTER_FAILURE_SECONDS
        return None

    def reload(self, ids: Collection[int]) -> None:
        with self._lock:
            self._forget(set(ids).difference(self._load(GoldenExample.id.in_(ids))))

    def _forget_removed(self) -> None:
        query = sa.select(GoldenExample.id).where(self._served, GoldenExample.library_version > 0)
        held = [key for key, (version, _) in self.stamps.items() if version]
        if len(held) != db.session.scalar(query.with_only_columns(sa.func.count())):
            self._forget(set(held).difference(db.session.scalars(query)))

    def _forget(self, ids: Collection[int]) -> None:
        for key in ids:
            self.index.remove(key)
            self.stamps.pop(key, None)

    def _load_more_auto(self) -> bool:
        """Votes make these without raising any version, so they are followed by id."""
        unseen = (GoldenExample.library_version == 0) & (GoldenExample.id > self._last_auto_id)
        query = sa.select(GoldenExample.id).filter_by(project_id=self._project_id).where(unseen)
        ids = db.session.scalars(query.order_by(GoldenExample.id).limit(_AUTO_PER_STEP)).all()
        if ids:
            self._load(unseen & (GoldenExample.id <= ids[-1]))
            self._last_auto_id = ids[-1]
        return len(ids) == _AUTO_PER_STEP

    def _fill(self, app: Flask) -> None:
        more = True
        while more:
            with app.app_context(), self._lock:
                more = self._load_more_auto()

    def _load(self, wanted: Condition) -> Sequence[int]:
        query = sa.select(
            GoldenExample.id,
            GoldenExample.library_version,
            GoldenExample.question,
            GoldenExample.approval,
            GoldenExample.time_sensitive,
            GoldenExample.agent_id,
        )
        rows = db.session.execute(query.where(self._served, wanted)).all()
        phrasings = _phrasings(self._served & wanted)
        stored = (
            question_vectors.by_example(self.model_id, self._served & wanted)
            if self.model_id
            else {}
        )
        for key, version, question, approval, time_sensitive, agent_id in rows:
            texts = [question, *phrasings[key]]
            vectors = {t: embedders.from_bytes(v) for t, v in stored.pop(key, {}).items()}
            example = Example(key, texts, approval is Approval.AUTO, time_sensitive, agent_id)
            self.index.put(example, vectors)
            self.stamps[key] = version, len(phrasings[key])
        return [row.id for row in rows]


def _phrasings(wanted: Condition) -> defaultdict[int, list[str]]:
    query = sa.select(Phrasing.example_id, Phrasing.text).join(GoldenExample).where(wanted)
    texts = defaultdict(list)
    for example_id, text in db.session.execute(query.order_by(Phrasing.id)):
        texts[example_id].append(text)
    return texts


class _Mirrors:
    def __init__(self) -> None:
        self.by_scope: dict[bool, Mirror] = {}


def current(project: Project, with_auto: bool) -> Mirror:
    mirrors = process_cache.entry(_Mirrors, project.id).by_scope
    model_id, mirror = question_vectors.ready_model_id(), mirrors.get(with_auto)
    if mirror is None or mirror.model_id != model_id:
        mirror = mirrors[with_auto] = Mirror(project.id, with_auto, model_id)
    mirror.catch_up(db.session.connection().execute(_VERSION, {"id": project.id}).scalar_one())
    return mirror
