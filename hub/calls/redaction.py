"""What the call graph keeps of a payload: its beginning, with the secrets taken out."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

from hub.calls.trimming import Trimmer

REDACTED = "[redacted]"

_SECRET_NAME = re.compile(
    r"(token|secrets?|pass(word|wd|phrase)s?|authorization|credentials?|cookies?"
    r"|(api|access|private|secret|signing)keys?)$"
)
_SECRET_TEXT = re.compile(
    r"\beyJ[\w-]{8,}\.[\w.-]*|(?<=\b[Bb]earer )[\w.~+/=-]{8,}|(?<=://)[^\s/:@]+:[^\s/@]+(?=@)"
)
# A field of a JSON value that came as text, as an imported file does.
_FIELD_IN_TEXT = re.compile(r""""(\w[\w -]{0,63})"\s*:\s*"((?:[^"\\]|\\.)*+)""")
# A shorter secret would blot out ordinary words wherever it was looked for.
_MIN_KNOWN_LENGTH = 4
_MAX_KNOWN = 32
_LOOKAHEAD = 1024


class Redactor(Trimmer):
    """For one call. A secret met in its input is also taken out of its output and its error."""

    def __init__(self, known: Iterable[str], secret_fields: Collection[str]) -> None:
        super().__init__()
        self.known = list(known)
        self._secret_fields = secret_fields

    def field(self, name: str, value: Any) -> Any:
        if value is None or not (name in self._secret_fields or _is_secret_name(name[-32:])):
            return self.value(value)
        is_distinctive = isinstance(value, str) and len(value) >= _MIN_KNOWN_LENGTH
        if is_distinctive and len(self.known) < _MAX_KNOWN and value not in self.known:
            self.known.append(value[:_LOOKAHEAD])
        return REDACTED

    def learn(self, fields: Mapping[str, Any]) -> None:
        for name, value in fields.items():
            if value is not None and _is_secret_name(name[-32:]):
                self.field(name, value)

    def text(self, text: str, room: int) -> str:
        # Searched past the cut, which might otherwise leave half of a secret.
        seen = text[: room + _LOOKAHEAD]
        for secret in self.known:
            seen = seen.replace(secret, REDACTED)
        seen = _FIELD_IN_TEXT.sub(_without_secret, _SECRET_TEXT.sub(REDACTED, seen))
        if len(text) > room + _LOOKAHEAD:
            return self.cut(seen[:room])
        return super().text(seen, room)


def _without_secret(field: re.Match[str]) -> str:
    is_secret = _is_secret_name(field[1][-32:])
    return field[0].removesuffix(field[2]) + REDACTED if is_secret else field[0]


@lru_cache(maxsize=4096)
def _is_secret_name(name: str) -> bool:
    return _SECRET_NAME.search(re.sub("[^a-z]", "", name.lower())) is not None
