"""Measures the recall of document search on FeedbackQA.

uv run python -m tests.benchmarks.document_recall DATA_FOLDER [--model M]
"""

import argparse
import sys
from dataclasses import replace

from app.retrieval.document_index import DocumentIndex, IndexedDocument
from app.retrieval.passages import searchable_text, split_passages
from tests.benchmarks import public_data
from tests.benchmarks.public_data import Model, json_lines

TARGETS = {"who": (83, 98), "australia": (52, 72)}


def indexed(model, identifier, title, text):
    passages = split_passages(text)
    vectors = [model.vector(searchable_text(title, passage)) for passage in passages]
    return IndexedDocument(identifier, title, passages, vectors)


def find(model, documents, questions):
    """For each question: is its document first, and is it among the first five?"""
    index = DocumentIndex(documents)
    outcomes = []
    for row in questions:
        hits = index.search(row["question"], model.vector(row["question"]), limit=5)
        found = [hit.document_id for hit in hits]
        outcomes.append((row["document_id"] in found[:1], row["document_id"] in found))
    return outcomes


def recall(outcomes):
    return [100 * sum(column) / len(outcomes) for column in zip(*outcomes, strict=True)]


def report(model, folder, name):
    """Prints a collection's figures, and tells whether they reach the target."""
    rows = json_lines(folder / f"{name}-documents.jsonl")
    questions = json_lines(folder / f"{name}-questions.jsonl")
    documents = [indexed(model, row["id"], row["title"], row["text"]) for row in rows]
    untitled = [indexed(model, row["id"], "", row["text"]) for row in rows]
    outcomes = find(model, documents, questions)
    runs = {
        "all questions": outcomes,
        "tuning half": outcomes[::2],
        "held-out half": outcomes[1::2],
        "no stored vectors": find(model, [replace(it, vectors=()) for it in documents], questions),
        "titles removed": find(model, untitled, questions),
    }
    print(f"{name}: {len(rows)} documents, {len(questions)} questions; recall at 1 / 5")
    for label, run in runs.items():
        print("  {:<20}{:.1f} / {:.1f}".format(label, *recall(run)))
    print("  {:<20}{} / {}".format("target", *TARGETS[name]))
    return all(got >= wanted for got, wanted in zip(recall(outcomes), TARGETS[name], strict=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    public_data.add_arguments(parser)
    options = parser.parse_args()
    model = Model(options.model)
    reached = [report(model, options.data / "feedbackqa", name) for name in TARGETS]
    sys.exit(0 if all(reached) else "Recall is below its target.")
