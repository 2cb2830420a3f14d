"""Random tables, written by other programs, read back cell for cell."""

import csv
import io
import random
from itertools import product

import pytest

from app.transfer.reading import ReadOptions, read_golden

HEADER = ["question", "answer", "original_answer"]
AWKWARD = [*",;|\t\"' \n\\{}[]<&#=-", '""', "\n\n", "NA", "007", "1.50", "sep=", "a", "word"]
LETTERS = {
    **dict.fromkeys(("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"), "é退😀ש\u2028"),
    **{"cp1252": "é€“", "cp1250": "řő", "cp1251": "жя", "cp1253": "λ", "cp1254": "ğı"},
    **{"cp1255": "ש", "cp1256": "ع", "cp1257": "ų", "cp1258": "đ", "cp874": "ก", "koi8_r": "ж"},
    # The second bytes of these are those of | and \ in ASCII.
    **{"gb18030": "退億", "big5": "會功", "cp932": "ポ表", "cp949": "한"},
    **{"mac_roman": "é", "cp850": "é"},
}
ENCODINGS = [(name, "") for name in LETTERS] + [(n, "\ufeff") for n in LETTERS if "utf" in n]
QUOTINGS = (csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC)


def cell(chance, letters):
    """Without what the manual says is changed: outer spaces, and the apostrophe of a formula."""
    text = "".join(chance.choices([*AWKWARD, *letters], k=chance.randint(1, 8))).strip(" \t")
    return text if text.strip() and not text.startswith("'") else cell(chance, letters)


def random_table(chance, letters):
    return [
        [cell(chance, letters), cell(chance, letters), chance.choice(["", cell(chance, letters)])]
        for _ in range(chance.randint(1, 6))
    ]


def read(path, **options):
    reading = read_golden(path, ReadOptions(**options))
    return [[getattr(row, name, row) or "" for name in HEADER] for row in reading]


@pytest.mark.parametrize(("encoding", "mark"), ENCODINGS, ids=ascii)
def test_what_the_csv_module_writes_is_read_back(save, encoding, mark):
    chance = random.Random(encoding + mark)
    for separator, quoting, line_end, is_ended in product(
        ",;\t|", QUOTINGS, ("\n", "\r\n", "\r"), (True, False)
    ):
        table, lines = random_table(chance, LETTERS[encoding]), []
        for row in (HEADER, *table):
            # The module quotes a line break only if the line end that it is given holds one.
            csv.writer(line := io.StringIO(), delimiter=separator, quoting=quoting).writerow(row)
            lines.append(line.getvalue().removesuffix("\r\n"))
        content = mark + line_end.join(lines) + line_end * is_ended
        named = None if "utf" in encoding else encoding
        assert read(save(content, encoding), encoding=named) == table, content


@pytest.mark.parametrize("seed", range(5))
def test_what_openpyxl_writes_is_read_back(save_workbook, seed):
    chance = random.Random(seed)
    for _ in range(10):
        table = [[text.replace("=", "+") for text in row] for row in random_table(chance, "é退😀ש")]
        numbers = [chance.randint(-(10**12), 10**12), round(chance.uniform(-9, 9), 3) + 0.0005]
        margin = [None] * chance.randint(0, 3)
        rows = [[]] * chance.randint(0, 3) + [margin + row for row in (HEADER, *table, numbers)]
        *texts, (whole, fraction, _) = read(save_workbook(FAQ=rows))
        assert (texts, [int(whole), float(fraction)]) == (table, pytest.approx(numbers, abs=1e-12))
