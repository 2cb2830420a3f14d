"""Ranks documents in memory, by words and embeddings together."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.retrieval.bm25 import Scores
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.passage_scorer import Passages, PassageScorer
from app.retrieval.passage_vectors import PassageVectors
from app.retrieval.passages import Passage, heading_line
from app.retrieval.tables import with_room
from app.retrieval.words import fold

PASSAGE_WORDS = 4
HEADING_WORDS = 1
HEADING_MEANING = 2
PASSAGE_MEANING = 2
# How much of the way to a full score the only document with a searched name is lifted.
ONLY_MATCH_LIFT = 0.5

_NO_TEXT = Passage(headings=(), text="", start=0, end=0)


@dataclass(frozen=True, slots=True)
class IndexedDocument:
    """`vectors` is empty, or has an entry for each passage: None while it is not yet embedded."""

    id: str
    title: str
    passages: Sequence[Passage]
    vectors: Sequence[Vectors | None] = ()
    kind: str | None = None
    application: str | None = None


@dataclass(frozen=True, slots=True)
class Hit:
    document_id: str
    title: str
    passage: Passage
    score: float


@dataclass(frozen=True, slots=True)
class _Stored:
    document: IndexedDocument
    rows: list[int]

    def texts(self) -> Passages:
        title, passages = self.document.title, self.document.passages
        pairs = ((heading_line(title, passage), passage.text) for passage in passages)
        return dict(zip(self.rows, pairs, strict=True))


class DocumentIndex:
    """Each passage has a row. A change touches only its own rows. Threads can share an index."""

    def __init__(self, documents: Iterable[IndexedDocument] = ()) -> None:
        self._lock = threading.Lock()
        self._by_id: dict[str, _Stored] = {}
        self._by_first_row: dict[int, _Stored] = {}
        # For each row, the first row of its document.
        self._first_rows = np.zeros(0, dtype=np.intp)
        self._size = 0
        self._free_rows: list[int] = []
        self._vectors, self._words = PassageVectors(), PassageScorer()
        self.update(documents)

    def update(self, changed: Iterable[IndexedDocument], removed: Iterable[str] = ()) -> None:
        """Adds or replaces some documents, and removes others by their ids."""
        checked = {each.id: (each, _vector_per_passage(each)) for each in changed}
        with self._lock:
            self._remove({*checked, *removed})
            texts: dict[int, tuple[str, str]] = {}
            for document, vectors in checked.values():
                texts.update(self._place(document, vectors).texts())
            self._words.add(texts)

    def _place(self, document: IndexedDocument, vectors: Sequence[Vectors | None]) -> _Stored:
        rows = [self._next_row() for _ in vectors]
        for row, vector in zip(rows, vectors, strict=True):
            self._vectors.put(row, vector)
        self._first_rows = with_room(self._first_rows, self._size)
        self._first_rows[rows] = rows[0]
        # A document with no text is still found by its title.
        kept = replace(document, passages=document.passages or [_NO_TEXT], vectors=())
        stored = self._by_id[document.id] = self._by_first_row[rows[0]] = _Stored(kept, rows)
        return stored

    def _next_row(self) -> int:
        if self._free_rows:
            return self._free_rows.pop()
        self._size += 1
        return self._size - 1

    def _remove(self, ids: set[str]) -> None:
        texts: dict[int, tuple[str, str]] = {}
        for stored in [self._by_id.pop(each) for each in ids if each in self._by_id]:
            del self._by_first_row[stored.rows[0]]
            texts.update(stored.texts())
        for row in texts:
            self._vectors.put(row, None)
        self._words.remove(texts)
        self._free_rows += texts

    def search(
        self,
        query: str,
        query_vector: Vectors | None = None,
        *,
        limit: int = 5,
        kind: str | None = None,
        application: str | None = None,
    ) -> list[Hit]:
        """The best documents first, each with its best passage."""
        with self._lock:
            scores = self._score_passages(query, query_vector)
            if scores is None:
                return []
            best = np.zeros(self._size, dtype=np.float32)
            np.maximum.at(best, self._first_rows[: self._size], scores)
            found = np.flatnonzero(best)
            hits: list[Hit] = []
            for row in found[np.argsort(-best[found], kind="stable")]:
                if len(hits) >= limit:
                    break
                stored = self._by_first_row[row]
                if _is_wanted(document := stored.document, kind, application):
                    passage = document.passages[int(scores[stored.rows].argmax())]
                    hits.append(Hit(document.id, document.title, passage, float(best[row])))
            return hits

    def _score_passages(self, query: str, query_vector: Vectors | None) -> Scores | None:
        """A weighted mean of the signals that are known for each passage."""
        words = self._words.score(query, self._size) if self._by_id else None
        if words is None:
            return None
        signals = (
            (PASSAGE_WORDS, words.passage_words),
            (HEADING_WORDS, words.heading_words),
            (HEADING_MEANING, words.heading_meaning),
            (PASSAGE_MEANING, self._vectors.score(query_vector, self._size)),
        )
        total = sum(weight * np.nan_to_num(signal) for weight, signal in signals)
        known = sum(weight * ~np.isnan(signal) for weight, signal in signals)
        scores = np.asarray(total / known, dtype=np.float32)
        # A name in one row of a table counts for little in a mean, and no model knows its meaning.
        rows = words.with_the_name
        if np.unique(self._first_rows[rows]).size == 1:
            scores[rows] += ONLY_MATCH_LIFT * (1 - scores[rows])
        return scores


def _vector_per_passage(document: IndexedDocument) -> Sequence[Vectors | None]:
    if len(document.vectors) == 0:
        return [None] * max(len(document.passages), 1)
    if len(document.vectors) != len(document.passages):
        counts = f"{len(document.passages)} passages and {len(document.vectors)} vectors"
        raise ValueError(f"Document {document.id!r} has {counts}")
    return document.vectors


def _is_wanted(document: IndexedDocument, kind: str | None, application: str | None) -> bool:
    if kind is not None and document.kind != kind:
        return False
    return application is None or fold(document.application or "") == fold(application)
