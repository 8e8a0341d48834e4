"""Reading text as people save it, and writing it without ever leaving half a file."""

import codecs
import os
import re
import warnings
from pathlib import Path

from sqlgen.errors import SqlgenError, UsageError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, given: str | None = None) -> tuple[str, str]:
    """Text with LF line ends, and its encoding: Unicode, or else `given` or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), given)
    if encoding is None and raw[:2].count(0) == 1:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = raw.decode(encoding := "cp1252")
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding or "utf-8"


def read_text(path: Path) -> str:
    try:
        text, encoding = decode(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path}: cannot read the file: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path}: this is not a text file. Save it as UTF-8.") from None
    if encoding == "cp1252":
        message = f"{path}: this is not UTF-8, so it was read as Windows-1252. Save it as UTF-8."
        warnings.warn(message, UnicodeWarning, stacklevel=1)
    return text


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, so that a failure leaves its old contents."""
    try:
        if path.exists() and not path.is_file():
            # Renaming over a device such as /dev/stdout would replace the device.
            path.write_bytes(text.encode())
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(text.encode())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise SqlgenError(f"{path}: cannot write the file: {error.strerror}.") from None


def file_name(name: str) -> str:
    """A user's name as one file's name, which cannot lead out of its folder."""
    return re.sub(r'[/\\:*?"<>|]', "_", name)
