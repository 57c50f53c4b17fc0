"""Decode users' text files."""

import codecs
from pathlib import Path

from rtmsim.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_megabytes: int, encoding: str | None = None) -> str:
    """A file's text: by its byte-order mark, else the declared encoding, else UTF-8. A code page is never guessed."""
    try:
        if path.stat().st_size > most_megabytes * 2**20:
            raise InputError(f"{path}: larger than the limit of {most_megabytes} MB")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    try:
        text = raw.decode(marked or encoding or "utf-8-sig")
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: not {error.encoding} text; save it as UTF-8, or for a table set the scenario's "
            "`encoding` (Windows often uses cp1252)"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: not text, or UTF-16 without a byte-order mark; save it as UTF-8")
    return text
