from app.retrieval.matching.confidence import stands_out
from app.retrieval.matching.library import Candidate, Example, ModelScore


def candidate(score, phrasings=1, by_model=None):
    texts = [f"Phrasing {number}" for number in range(phrasings)]
    return Candidate(Example(0, texts), score, by_model, False, texts)


def seen(nearest=0.75, sameness=0.6):
    return ModelScore(0.8, 0.7, nearest, sameness)


def lead_needed(**options):
    """In hundredths of the score."""
    best = candidate(0.8, **options)
    return [stands_out(best, [candidate(0.8 - lead / 100)]) for lead in range(50)].index(True)


def test_one_phrasing_needs_a_longer_lead_than_several():
    assert lead_needed(phrasings=1) > lead_needed(phrasings=5) > 0


def test_phrasings_that_are_all_alike_need_a_longer_lead_than_varied_ones():
    alike, varied = seen(sameness=0.95), seen(sameness=0.5)
    assert lead_needed(phrasings=5, by_model=alike) > lead_needed(phrasings=5, by_model=varied)


def test_a_question_far_from_every_phrasing_needs_a_longer_lead():
    assert lead_needed(by_model=seen(nearest=0.6)) > lead_needed(by_model=seen(nearest=0.8))


def test_a_low_score_is_not_enough_even_without_a_rival():
    assert not stands_out(candidate(0.6), [])
    assert stands_out(candidate(0.8), [])
