"""An editor that speaks Yjs, written from the specification with pycrdt alone."""

import zlib
from base64 import b64decode, b64encode

from pycrdt import Doc, Text


class Typist:
    """Offsets are in code points."""

    def __init__(self, *updates, seed=None, node="n", field="text"):
        self.document = Doc()
        self.shared = self.document.get(field, type=Text)
        self._names = {"id": node, "field": field}
        self._seed = seed
        if seed:
            first = Doc(client_id=2**32 + zlib.crc32(seed.encode()))
            first.get(field, type=Text).insert(0, seed)
            self.document.apply_update(first.get_update())
        for update in updates:
            self.take(update)

    @property
    def text(self):
        return str(self.shared)

    def take(self, update):
        self.document.apply_update(b64decode(update))

    def type(self, start, text, delete=0):
        """Returns the payload of an `edit_text`."""
        known, offset = self.document.get_state(), len(self.text[:start].encode())
        if size := len(self.text[start : start + delete].encode()):
            del self.shared[offset : offset + size]
        if text:
            self.shared.insert(offset, text)
        seed, self._seed = self._seed, None
        update = b64encode(self.document.get_update(known)).decode()
        return self._names | {"update": update} | ({} if seed is None else {"seed": seed})
