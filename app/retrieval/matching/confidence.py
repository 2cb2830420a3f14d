"""The calibrated thresholds. docs/contributing/quality.md says what they achieve."""

from collections.abc import Sequence
from typing import Literal

from app.retrieval.matching.library import Candidate
from app.retrieval.matching.model_scale import MODEL_SHARE

Confidence = Literal["exact", "strong", "related"]

RELATED_FLOOR = 0.35

# In a tiny library anything leads, so a rival this good is always assumed.
_WEAKEST_RIVAL = 0.4
_LEAD_WEIGHT = 1.5
_STRONG_EVIDENCE = 0.96
# One phrasing shows less of what an example covers than several do.
_FEW_PHRASINGS_MARGIN = 0.14
# A model can tell how much they show: several that are all alike count for little more than one.
_ALIKE_PHRASINGS_MARGIN = 0.6
# The model's cosine with the nearest phrasing counts for a match above this, and against it below.
_NEUTRAL_COSINE = 0.44


def stands_out(candidate: Candidate, rivals: Sequence[Candidate]) -> bool:
    """Whether the best example scores high enough, and far enough above the next."""
    lead = candidate.score - max([_WEAKEST_RIVAL, *(rival.score for rival in rivals)])
    margin = _FEW_PHRASINGS_MARGIN / len(candidate.phrasings)
    if seen := candidate.by_model:
        models_margin = _ALIKE_PHRASINGS_MARGIN * seen.sameness + _NEUTRAL_COSINE - seen.nearest
        margin += (models_margin - margin) * seen.share / MODEL_SHARE
    return candidate.score + _LEAD_WEIGHT * lead >= _STRONG_EVIDENCE + margin
