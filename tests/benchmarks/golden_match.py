"""Measures how often matching finds the right example, and how far `strong` can be trusted.

uv run python -m tests.benchmarks.golden_match DATA_FOLDER [--model M] [--only PART ...]
"""

import argparse
import random
from collections import Counter

import numpy as np

from app.retrieval.matching import neighbours
from app.retrieval.matching.confidence import RELATED_FLOOR
from app.retrieval.matching.grouping import QuestionGroups
from app.retrieval.matching.index import MatchIndex
from app.retrieval.matching.library import Example
from tests.benchmarks import public_data
from tests.benchmarks.public_data import Model, banking, health, hint3, labelled, xsid

SEEDS = (0, 1, 2)
LANGUAGES = ("en", "de", "ar", "zh")
RECORDED_PER_INTENT, PROPOSALS, DEFAULT_LIMIT = 20, 10, 3


def draw(questions, phrasings, seed, left_out=0.2):
    """Gives a library, and by label the questions that were not drawn for it."""
    rng = random.Random(seed)
    shuffled = {label: rng.sample(its, len(its)) for label, its in questions.items()}
    missing = rng.sample(list(questions), round(len(questions) * left_out))
    library = {label: its[:phrasings] for label, its in shuffled.items() if label not in missing}
    return library, first(shuffled, None, phrasings)


def first(questions, end, start=0):
    return {label: its[start:end] for label, its in questions.items()}


def with_proposals(model, library, recorded):
    """The labels stand in for a reviewer, who keeps the right ones of the proposals."""
    texts, labels = zip(*labelled(recorded), strict=True)
    words = neighbours.word_vectors_of(texts)
    vectors = np.array([model.vector(text) for text in texts])
    grown = {}
    for label, phrasings in library.items():
        scores = neighbours.by_words(phrasings, words)
        if model.scale:
            scores = neighbours.with_model(scores, model.scale, model.vectors(phrasings), vectors)
        proposed = neighbours.best_first(scores)[:PROPOSALS]
        grown[label] = phrasings + [texts[at] for at in proposed if labels[at] == label]
    return grown


def trial(model, library, asked):
    index, labels, count = MatchIndex(model.scale), list(library), Counter()
    for key, phrasings in enumerate(library.values()):
        index.put(Example(key, phrasings), model.vectors(phrasings))
    for question, label in labelled(asked):
        vector = model.vectors([question]).get(question)
        matches = index.match(question, DEFAULT_LIMIT, min_score=0, vector=vector)
        returned = [labels[match.key] for match in matches if match.score >= RELATED_FLOOR]
        is_first, strong = labels[matches[0].key] == label, matches[0].confidence != "related"
        answerable = label in library
        count.update(
            answerable=answerable,
            first=is_first,
            returned=label in returned,
            strong=strong,
            right=strong and is_first,
            covered=strong and answerable,
            unanswerable=not answerable,
            stray=bool(returned) and not answerable,
        )
    return count


def report(model, name, trials):
    counts = [trial(model, library, asked) for library, asked in trials]
    columns = [(part, "answerable") for part in ("first", "returned", "covered")]
    cells = []
    for part, whole in [*columns, ("right", "strong"), ("stray", "unanswerable")]:
        shares = [count[part] / count[whole] for count in counts if count[whole]]
        cells.append(f"{np.mean(shares):9.1%}" if shares else " " * 9)
    print(f"{name:<40}", *cells, flush=True)


def report_banking(model, data, seeds=SEEDS, asked=None):
    """Without `asked`, training questions that are neither stored nor recorded are asked."""
    train = banking(data, "train")
    for phrasings in (1, 5):
        drawn = [draw(train, phrasings, seed) for seed in seeds]
        trials = [(library, asked or first(rest, 8)) for library, rest in drawn]
        report(model, f"BANKING77, {phrasings} phrasing(s)", trials)
    trials = [
        (
            with_proposals(model, library, first(rest, RECORDED_PER_INTENT)),
            asked or first(rest, RECORDED_PER_INTENT + 8, RECORDED_PER_INTENT),
        )
        for library, rest in (draw(train, 1, seed) for seed in seeds)
    ]
    report(model, "BANKING77, 1 phrasing and proposals", trials)


def banking_questions(model, data):
    report_banking(model, data, asked=banking(data, "test"))


def health_questions(model, data):
    libraries = [draw(banking(data, "train"), 1, seed)[0] for seed in SEEDS]
    report(model, "Health questions, banking library", [(it, health(data)) for it in libraries])


def live_bot(model, data):
    report(model, "HINT3", [(hint3(data, "train"), hint3(data, "test"))])


def each_language(model, data):
    for language in LANGUAGES:
        trials = [draw(xsid(data, language), 3, seed, left_out=0) for seed in SEEDS]
        report(model, f"xSID, 3 phrasings, {language}", trials)


def across_languages(model, data):
    """The files run in parallel, so one seed leaves out the translations of what it stores."""
    for language in LANGUAGES[1:]:
        trials = [
            (draw(xsid(data, "en"), 3, seed, 0)[0], draw(xsid(data, language), 3, seed, 0)[1])
            for seed in SEEDS
        ]
        report(model, f"xSID, English phrasings, asked in {language}", trials)


def training_questions(model, data):
    """The floor and the thresholds of `strong` are set on these rows alone."""
    seeds = range(100, 116)
    report_banking(model, data, seeds)
    report(model, "HINT3's phrasings, 5 stored", [draw(hint3(data, "train"), 5, s) for s in seeds])
    small = [draw(banking(data, "train"), 5, seed, left_out=0.8) for seed in seeds]
    report(
        model, "BANKING77, 15 examples, 5 phrasings", [(it, first(rest, 2)) for it, rest in small]
    )
    held_out = {question for question, _ in labelled(health(data))}
    others = {None: [q for q, _ in labelled(health(data, "votes")) if q not in held_out]}
    trials = [(draw(banking(data, "train"), 1, seed)[0], others) for seed in seeds[:4]]
    report(model, "Other health questions, banking library", trials)


def topics(model, data):
    def pairs(labels):
        return sum(size * (size - 1) // 2 for size in Counter(labels).values())

    figures = []
    for seed in SEEDS:
        questions, groups = labelled(banking(data, "test")), QuestionGroups(model.scale)
        random.Random(seed).shuffle(questions)
        placed = [
            (groups.assign(text, new, model.vectors([text]).get(text)), label)
            for new, (text, label) in enumerate(questions)
        ]
        sizes = Counter(group for group, _ in placed)
        in_company = np.mean([sizes[group] > 1 for group, _ in placed])
        figures.append((pairs(placed) / pairs(group for group, _ in placed), in_company))
    precision, grouped = np.mean(figures, axis=0)
    print(f"Topics: {precision:.1%} of pairs share a label, {grouped:.1%} of questions are grouped")


PARTS = {
    "banking": banking_questions,
    "health": health_questions,
    "hint3": live_bot,
    "languages": each_language,
    "across": across_languages,
    "topics": topics,
    "training": training_questions,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    public_data.add_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS)[:-1])
    options = parser.parse_args()
    model = Model(options.model)
    headings = "first", "returned", "strong", "is right", "strays"
    print(f"{model.name[-40:]:<40}", *(f"{heading:>9}" for heading in headings))
    for part in options.only:
        PARTS[part](model, options.data)


if __name__ == "__main__":
    main()
