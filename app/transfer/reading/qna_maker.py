"""The export of Azure's QnA Maker and its successor, which has a row for each phrasing."""

from collections import defaultdict
from collections.abc import Iterator

from .columns import fold, has_headers
from .records import Skipped
from .source import Row, Source

_COLUMNS = ("question", "answer", "qnaid")


def is_qna_maker(source: Source) -> bool:
    return has_headers(source.headers, *_COLUMNS)


class QnaMaker(Source):
    shape = "QnA Maker"

    def __init__(self, table: Source) -> None:
        super().__init__()
        self._table = table
        self.format, self.encoding = table.format, table.encoding
        self.warnings, self.sheets = table.warnings, table.sheets
        names = {fold(header): header for header in table.headers}
        self._question, self._answer, self._id = (names[name] for name in _COLUMNS)
        # The rows of one answer need not be next to each other.
        self._questions: dict[int, dict[int, str]] = defaultdict(dict)
        for row in table.rows():
            if not isinstance(row, Skipped) and row[1][self._question]:
                self._questions[self._group(row)][row[0]] = row[1][self._question]

    def _group(self, row: Row) -> int:
        return hash((row[1][self._id], row[1][self._answer]))

    def rows(self) -> Iterator[Row | Skipped]:
        for row in self._table.rows():
            if isinstance(row, Skipped) or not row[1][self._question]:
                yield row
                continue
            number, values = row
            questions = self._questions[self._group(row)]
            if number == next(iter(questions)):
                answer = values[self._answer].replace("\\r\\n", "\n").replace("\\n", "\n")
                phrasings = list(questions.values())[1:]
                kept = {name: value for name, value in values.items() if name != self._id}
                yield number, kept | {self._answer: answer, "phrasings": phrasings}
