"""Words whose signs belong to them, such as C++, .NET and node.js.

The word index keeps no signs, so a search narrows by the index and then reads the text for these.
"""

import re
import unicodedata

import sqlalchemy as sa

from app.models.base import Condition

# ASCII only, since the two databases ignore the case of other letters in different ways.
_CANDIDATE = re.compile(r"(?:[a-z0-9+#&@$%]|(?<!\.)\.(?=[a-z0-9]))+")
_MAX_WORDS = 8


def in_query(query: str) -> list[str]:
    """Returns the query's signed words in lower case, without the punctuation around them."""
    candidates = _CANDIDATE.findall(unicodedata.normalize("NFKC", query).lower())
    signed = [word for word in candidates if not word.isalnum() and any(map(str.isalnum, word))]
    return signed[:_MAX_WORDS]


def found_in(word: str, *columns: sa.SQLColumnExpression[str | None]) -> Condition:
    """Whether one of the columns has the word, ignoring case: "a+" is not in "data+"."""
    start = "(^|[^a-z0-9])" if word[0].isalnum() else ""
    pattern = f"(?i){start}{re.escape(word)}"
    # LIKE spares most rows the far slower regular expression.
    return sa.or_(
        *(each.icontains(word, autoescape=True) & each.regexp_match(pattern) for each in columns)
    )
