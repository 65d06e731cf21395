"""The one place where a user's bytes become text."""

import codecs
import re
from pathlib import Path

from minifleet.errors import BadInput

MAX_BYTES = 16_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path}: not a file")
        if path.stat().st_size > limit:
            raise BadInput(f"{path}: larger than the limit of {limit / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16 or UTF-32."""
    raw = read_bytes(path, limit)
    encoding = _encoding(raw)
    if encoding == "utf-8-sig" and not _is_utf8(raw):
        # A comment's code page is no matter.
        raw = re.sub(rb"(?m)(^|[ \t])# [^\r\n]*", rb"\1#", raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        byte, expected = raw[error.start], error.encoding.upper()
        raise BadInput(
            f"{path}:{line}: byte 0x{byte:02x} is not {expected}; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if raw[0:4:2] == b"\0\0" else "utf-8-sig"
