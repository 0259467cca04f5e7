"""The names of nodes and edges in files."""

import re
import unicodedata
from typing import Any

# What a header calls its columns.
COLUMN = re.compile(r"(node|vertex|member|source|target|from|to)[ _]?[0-9]*", re.IGNORECASE)
WEIGHT = re.compile(r"(edge[ _]?)?weights?", re.IGNORECASE)
PERHAPS_WEIGHT = ("value", "count")
TITLE_ROWS = 4  # in which a header is sought; a title above it is rarely longer


class Spellings:
    """Gives each name the first spelling met, where Unicode has several for the same letters."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, label: Any) -> Any:
        if not isinstance(label, str):
            return label
        return self._first.setdefault(unicodedata.normalize("NFC", label), label)
