"""Size limits, and the field types that hold input to them. Lengths are in characters."""

from typing import Annotated

from pydantic import AfterValidator, StringConstraints, ValidationError

MAX_ID = 256
MAX_REASON = 4096
MAX_TEXT = 200_000
MAX_DOCUMENT = 4_000_000
MAX_TITLE = 1000
MAX_URL = 2048
MAX_SEARCH = 500
MAX_BATCH = 1000
MAX_PHRASINGS = 1000
MAX_JSON_DEPTH = 32
MAX_OFFSET = 2**31 - 1

MEGABYTE = 1024 * 1024
MAX_REQUEST_BYTES = 4 * MEGABYTE
MAX_BATCH_BYTES = 32 * MEGABYTE
MAX_TRACE_BYTES = 16 * MEGABYTE
MAX_UPLOAD_BYTES = 200 * MEGABYTE
MAX_FILES = 10_000  # In one upload or archive.
# A body may hold one JSON value for this many bytes of its limit.
BYTES_PER_JSON_VALUE = 16


def _not_blank(text: str) -> str:
    if text.isspace():
        raise ValueError("must not be blank")
    return text


Id = Annotated[str, StringConstraints(min_length=1, max_length=MAX_ID), AfterValidator(_not_blank)]
Label = Annotated[str, StringConstraints(max_length=MAX_ID)]
Reason = Annotated[str, StringConstraints(max_length=MAX_REASON)]
Text = Annotated[str, StringConstraints(max_length=MAX_TEXT)]
FilledText = Annotated[
    str, StringConstraints(min_length=1, max_length=MAX_TEXT), AfterValidator(_not_blank)
]
Search = Annotated[str, StringConstraints(max_length=MAX_SEARCH)]


def describe(error: ValidationError) -> str:
    """The first problem, as `field: what is wrong`."""
    problem = error.errors(include_url=False, include_input=False)[0]
    cause = problem["msg"].removeprefix("Value error, ")
    # A contract that fixes an error's whole text raises it under this type.
    if problem["type"] == "verbatim" or not problem["loc"]:
        return cause
    return f"{'.'.join(map(str, problem['loc']))}: {cause}"
