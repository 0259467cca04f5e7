"""Names from the user, shown so that they cannot be read as a formula or a sentence."""

import json
import re

_WORD = re.compile(r"(\w+)(?:\[[0-9][0-9,]*\])*")
_NUMBER_WORDS = ("inf", "infinity", "nan")


def shown_name(name: str) -> str:
    """A name such as `x1` or `x[2,3]` as it is, and any other as a JSON string: `"-x"`."""
    word = _WORD.fullmatch(name)
    if word and word[1].isidentifier() and name.lower() not in _NUMBER_WORDS:
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())
