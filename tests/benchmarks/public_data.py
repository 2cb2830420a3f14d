"""Reads the public data sets, and embeds their texts as a server would."""

import csv
import json
from collections import defaultdict
from functools import cache
from pathlib import Path

from app.retrieval import embedders
from app.retrieval.encoders import default, loading
from app.retrieval.matching.model_scale import REFERENCE_QUESTIONS, ModelScale


def _by_label(path, text, label, **wanted):
    questions = defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if wanted.items() <= row.items():
                questions[row[label]].append(row[text])
    return dict(sorted(questions.items()))


def banking(data, part):
    return _by_label(data / "banking77" / f"{part}.csv", "text", "category")


def hint3(data, part):
    return _by_label(data / "hint3" / f"{part}.csv", "sentence", "label")


def xsid(data, language):
    return _by_label(data / "xsid" / "questions.csv", "text", "intent", language=language)


def json_lines(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def health(data, kind="questions"):
    """FeedbackQA's distinct questions, by the document that answers them."""
    documents = defaultdict(dict)
    for path in sorted((data / "feedbackqa").glob(f"*-{kind}.jsonl")):
        for row in json_lines(path):
            documents[row.get("document_id")][row["question"]] = None
    return {key: list(questions) for key, questions in documents.items()}


def labelled(questions):
    return [(question, label) for label, its in questions.items() for question in its]


class Model:
    """Takes a value of GOLDLOOP_EMBEDDING_MODEL, other than a server's model."""

    def __init__(self, setting=None):
        embedder = embedders.BUILTIN
        if setting != embedders.BUILTIN_SETTING:
            name = setting or default.NAME
            embedder = embedders.Embedder(name, loading.load(name, Path("goldloop-data")))
        self.name = embedder.name
        self.vector = cache(lambda text: embedders.as_stored(embedder.embed([text]))[0])
        self.scale = None
        if not embedder.is_builtin:
            reference = list(map(self.vector, REFERENCE_QUESTIONS))
            self.scale = ModelScale(reference, embedder.latin_only)

    def vectors(self, texts):
        """Those that a match index takes: none with the built-in embedder."""
        return {text: self.vector(text) for text in texts} if self.scale else {}


def add_arguments(parser):
    parser.add_argument("data", type=Path, help="holds banking77, hint3, xsid and feedbackqa")
    parser.add_argument("--model", help="builtin or local/NAME. Left out, it is the default")
