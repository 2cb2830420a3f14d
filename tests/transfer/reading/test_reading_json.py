import json

import pytest

from app.errors import Invalid
from app.transfer.reading import (
    ReadOptions,
    Skipped,
    read_golden,
)

ROWS = [
    {"question": ' Is "[{" allowed? \\', "answer": "Yes,\r\n nice \ud83d\0 "},
    {"Prompt": "'=1", "Response": 42},
]
PAIRS = [(ROWS[0]["question"], ROWS[0]["answer"]), ("'=1", "42")]
GOOD = '{"question": "Open?", "answer": "Yes"}'


def pairs(path):
    return [
        r if isinstance(r, Skipped) else (r.question, r.answer)
        for r in read_golden(path, ReadOptions())
    ]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(json.dumps, ROWS)),
        "\ufeff\r\n" + "\r\n\r\n".join(map(json.dumps, ROWS)),
        json.dumps(ROWS),
        json.dumps(ROWS, indent=2),
        "[\n" + ",\n".join(map(json.dumps, ROWS)) + "\n]",
        "\n".join(json.dumps(row, indent=2) for row in ROWS),
        json.dumps({"meta": {"page": [1]}, "data": ROWS, "total": 2}),
        json.dumps({"items": ROWS}, indent=2),
    ],
    ids=range(8),
)
def test_every_layout_gives_the_text_unaltered(save, content):
    assert pairs(save(content)) == PAIRS


def test_an_array_reads_the_same_across_many_buffers(save):
    long = {"question": "Long?", "answer": '\\"' * 100_000}
    assert pairs(save([*ROWS * 1500, long])) == [*PAIRS * 1500, ("Long?", long["answer"])]


@pytest.mark.parametrize("layout", ["{}\n{}\n", "[{},{}]"])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        pytest.param('{"x":' + "[" * 32 + "]" * 32 + "}", "32 levels", id="33 levels"),
        pytest.param('{"x":' + "[" * 20_000 + "]" * 20_000 + "}", "32 levels", id="very deep"),
        pytest.param('{"x":' + "9" * 5000 + "}", "too many digits", id="long number"),
        ("null", "not a JSON object"),
        ('{"question": "Open?", "answer": NaN}', "answer is empty"),
        ('{"question": "Open?", "answer": ["Yes"]}', "not text"),
    ],
)
def test_a_bad_row_is_skipped_and_the_next_is_read(save, layout, bad, cause):
    skipped, good = pairs(save(layout.format(bad, GOOD)))
    assert (skipped.row, good) == (1, ("Open?", "Yes"))
    assert cause in skipped.reason


def test_32_levels_are_allowed(save):
    row = GOOD[:-1] + ', "y": [], "x":' + "[" * 31 + "]" * 31 + "}"
    assert pairs(save(row)) == [("Open?", "Yes")]


def test_a_broken_line_is_skipped_with_its_line_number(save):
    rows = pairs(save(f"{GOOD[:20]}\n\n{GOOD}\n{GOOD[:30]}"))
    assert [rows[0].row, rows[1], rows[2].row] == [1, ("Open?", "Yes"), 4]


@pytest.mark.parametrize("ending", ["", GOOD[:20], '{"question" "Open?"}]', "}]"])
def test_a_broken_array_is_refused_before_any_record(save, ending):
    with pytest.raises(Invalid, match="broken at item 2"):
        read_golden(save(f"[{GOOD},{ending}"), ReadOptions())
