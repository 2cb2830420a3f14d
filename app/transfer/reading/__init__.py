"""Turns a file into a stream of records and skipped rows. Touches no database."""

from .document_folders import read_documents
from .feedback import read_feedback
from .golden import read_golden
from .options import DateOrder, NeedsOption, ReadOptions
from .reading import Reading, Records
from .records import DocumentRecord, FeedbackRecord, GoldenRecord, Skipped

__all__ = [
    "DateOrder",
    "DocumentRecord",
    "FeedbackRecord",
    "GoldenRecord",
    "NeedsOption",
    "ReadOptions",
    "Reading",
    "Records",
    "Skipped",
    "read_documents",
    "read_feedback",
    "read_golden",
]
