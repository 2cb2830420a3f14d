"""Build time, query time and memory of the document index.

    uv run python -m tests.benchmarks.document_search_speed DATA_FOLDER [--model M]

FeedbackQA's documents are repeated up to the wanted size. Each copy gains made-up words, so that
the vocabulary grows as a real collection's would.
"""

import argparse
import random
import string
import time
import tracemalloc
from itertools import cycle

import numpy as np

from app.retrieval.document_index import DocumentIndex, IndexedDocument
from app.retrieval.passages import split_passages
from tests.benchmarks import public_data


def read_rows(folder, pattern):
    return [row for path in sorted(folder.glob(pattern)) for row in public_data.json_lines(path)]


def grow(model, rows, passage_count):
    chance = random.Random(0)
    documents = []
    for row in cycle(rows):
        if passage_count <= 0:
            break
        words = ["".join(chance.choices(string.ascii_lowercase, k=8)) for _ in range(8)]
        title = f"{row['title']} {words[0]}"
        passages = split_passages(f"{row['text']} {' '.join(words)}")
        # Any vector takes as long to compare, so the passages share their title's.
        vectors = [model.vector(row["title"])] * len(passages)
        documents.append(IndexedDocument(str(len(documents)), title, passages, vectors))
        passage_count -= len(passages)
    return documents


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    public_data.add_arguments(parser)
    parser.add_argument("--passages", type=int, default=20_000)
    options = parser.parse_args()
    model, folder = public_data.Model(options.model), options.data / "feedbackqa"
    documents = grow(model, read_rows(folder, "*-documents.jsonl"), options.passages)
    questions = {row["question"] for row in read_rows(folder, "*-questions.jsonl")}

    print(f"{len(documents)} documents, {sum(len(each.passages) for each in documents)} passages")
    print(f"build: {seconds(DocumentIndex, documents):.1f} s")
    tracemalloc.start()
    index = DocumentIndex(documents)
    kept, peak = (size / 2**20 for size in tracemalloc.get_traced_memory())
    tracemalloc.stop()
    print(f"memory, without the texts: {kept:.0f} MiB kept, {peak:.0f} MiB while building")
    times = [seconds(lambda q: index.search(q, model.vector(q)), each) for each in questions]
    median, slow = 1000 * np.percentile(times, [50, 95])
    print(f"query: {median:.0f} ms median, {slow:.0f} ms at the 95th percentile")


if __name__ == "__main__":
    main()
