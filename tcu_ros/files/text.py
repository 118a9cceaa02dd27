"""A file's bytes, its parts if it is zipped, and its text in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import io
import logging
import os
import re
import sys
import zipfile
from pathlib import Path

from tcu_ros.errors import InputError

MEGABYTE = 1_000_000
ZIP_MARK = b"PK\x03\x04"
MAX_UNPACKED_BYTES, MAX_PARTS = 100 * MEGABYTE, 2_000
_MARKS = (  # UTF-32 comes first: its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_UTF8_SEQUENCE = re.compile(b"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western words never have so many accents in a row; Cyrillic or Asian bytes read as them do.
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0–—…·•]{5,20}")
_log = logging.getLogger(__name__)


def read_bytes(path: str | Path, limit_bytes: int) -> bytes:
    """The content of a file or pipe. Reading stops at the limit."""
    data = bytearray()
    try:
        is_ascii = sys.getfilesystemencoding() == "ascii"  # Names on disk are UTF-8 all the same.
        name = os.fsdecode(str(path).encode(errors="surrogateescape")) if is_ascii else path
        with Path(name).open("rb") as stream:
            while len(data) <= limit_bytes and (chunk := stream.read(1 << 16)):
                data += chunk
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a directory; name a file in it") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause})") from None
    if len(data) > limit_bytes:
        raise InputError(
            f"{path}: larger than the limit of {limit_bytes / MEGABYTE:g} MB for this kind of "
            "file; check that it is the right one, or cut it down"
        )
    return bytes(data)


def open_zip(data: bytes, too_large: InputError) -> zipfile.ZipFile:
    """An archive within the limits. zipfile never unpacks more of a part than it declares."""
    archive = None if data.count(b"PK\x01\x02") > MAX_PARTS else zipfile.ZipFile(io.BytesIO(data))
    if not archive or sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise too_large
    return archive


def read_text(path: str | Path, limit_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` line ends."""
    return decode(read_bytes(path, limit_bytes), str(path))


def decode(data: bytes, where: str) -> str:
    """Decode as `read_text` does. `where` names the data in messages."""
    encoding = _encoding(data, where)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{where}: line {line}: not valid {encoding.upper()} text; save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # Loggers pad with NUL; DOS ends with Ctrl-Z.
    if control := _CONTROL.search(text):
        cause = f"binary data or a control character ({control[0]!r}); remove it, or save as text"
        raise InputError(f"{where}: line {_line(text, control)}: {cause}")
    if encoding == "windows-1252":
        if garbled := _NOT_WESTERN.search(text):
            cause = f"{garbled[0]!r} is in neither UTF-8 nor Windows-1252; save the file as UTF-8"
            raise InputError(f"{where}: line {_line(text, garbled)}: {cause}")
        _log.warning("%s is not UTF-8, so it is read as Windows-1252; check its accents", where)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _line(text: str, match: re.Match[str]) -> int:
    return text.count("\n", 0, match.start()) + 1


def _encoding(data: bytes, where: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: digits and separators leave a NUL in every second byte.
    head = data[:4096].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\x00" in head:
        line = head.count(b"\n", 0, head.index(b"\x00")) + 1
        raise InputError(f"{where}: line {line}: binary data, not text; save the file as UTF-8")
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Part UTF-8 and part not: either reading garbles something, so decoding must fail.
        return "utf-8" if _UTF8_SEQUENCE.search(data) else "windows-1252"
    return "utf-8"
