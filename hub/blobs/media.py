"""The media type that an upload is kept under."""

import codecs
import re
from contextlib import suppress

from hub_protocol import is_binary_mime
from hub_protocol.errors import ValidationError, excerpt
from hub_protocol.media import essence_of

UNKNOWN = "application/octet-stream"

_WELL_FORMED = re.compile(r"[a-z0-9][\w!#$&^.+-]{0,126}/[a-z0-9][\w!#$&^.+-]{0,126}", re.ASCII)
_CHARSET = re.compile(r';\s*charset="?([\w.:-]{1,40})', re.ASCII | re.IGNORECASE)
# Python also has codecs that are no charsets, such as zlib.
_OTHER_CHARSETS = re.compile(r"utf-(16|32)|iso8859|cp\d|mac-|koi8|shift_jis|euc_|gb|big5|tis")
# The last is what `curl --data-binary` claims.
_GENERIC_TYPES = ("", UNKNOWN, "application/x-www-form-urlencoded")
# None of these can hold script.
_SIGNATURES = {
    "application/pdf": rb"%PDF-",
    "image/png": rb"\x89PNG\r\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"RIFF....WEBP",
}


def claimed_type(header: str | None) -> str | None:
    """Without parameters, but for a charset other than UTF-8. None if it tells nothing."""
    if (bare_type := essence_of(header or "")) in _GENERIC_TYPES:
        return None
    if bare_type == "multipart/form-data":
        raise ValidationError(
            "The hub does not accept a form here. Send the file itself as the body, as curl "
            "--data-binary @FILE does."
        )
    if not _WELL_FORMED.fullmatch(bare_type):
        raise ValidationError(f"{excerpt(bare_type)} is not a media type. Write it like image/png.")
    if (charset := _CHARSET.search(header or "")) and not is_binary_mime(bare_type):
        with suppress(LookupError):
            if _OTHER_CHARSETS.match(codecs.lookup(charset[1]).name):
                return f"{bare_type}; charset={charset[1].lower()}"
    return bare_type


def sniffed_type(beginning: bytes) -> str:
    matching = (name for name, mark in _SIGNATURES.items() if re.match(mark, beginning, re.DOTALL))
    return next(matching, UNKNOWN)


def charset_of(media_type: str) -> str:
    return found[1] if (found := _CHARSET.search(media_type)) else "utf-8"
