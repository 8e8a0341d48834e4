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
MIXED = "utf-8 with stray bytes"
_STRAY = re.compile("[\udc80-\udcff]")
_FEW_BYTES = 3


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
        text, encoding = _not_quite_utf_8(raw)
    # Ctrl-Z ends a file that DOS has joined.
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding or "utf-8"


def stray_bytes(raw: bytes) -> str:
    """A warning for text that is MIXED."""
    text = raw.decode(errors="surrogateescape")
    places = [match.start() for match in _STRAY.finditer(text)]
    line = len(re.findall(r"\r\n?|\n", text[: places[0]])) + 1
    around = text[max(places[0] - 15, 0) : places[0] + 15]
    word = next(word for word in re.split(r"[\s,;|]", around) if _STRAY.search(word))
    return (
        f"this is UTF-8 but for {len(places):,} byte(s), which were read as Windows-1252. "
        f"Check {_STRAY.sub(_as_windows, word)!r} on line {line}."
    )


def _not_quite_utf_8(raw: bytes) -> tuple[str, str]:
    """Other encodings seldom form UTF-8 by chance, so a few bad bytes must not garble the rest."""
    text = raw.decode(errors="surrogateescape")
    n_stray = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * n_stray:
        try:
            return raw.decode("cp1252"), "cp1252"
        except UnicodeDecodeError:
            if n_stray > _FEW_BYTES or b"\0" in raw:
                raise
    return _STRAY.sub(_as_windows, text), MIXED


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    try:
        text, encoding = decode(raw := path.read_bytes())
    except OSError as error:
        raise UsageError(f"{path}: cannot read the file: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path}: this is not a text file. Save it as UTF-8.") from None
    if encoding == MIXED:
        warnings.warn(f"{path}: {stray_bytes(raw)}", UnicodeWarning, stacklevel=1)
    elif encoding == "cp1252":
        message = f"{path}: this is not UTF-8, so it was read as Windows-1252. Save it as UTF-8."
        warnings.warn(message, UnicodeWarning, stacklevel=1)
    return text


def write_text(path: Path, text: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves its old contents."""
    content = text.encode() if isinstance(text, str) else text
    try:
        if path.exists() and not path.is_file():
            # Renaming over a device such as /dev/stdout would replace the device.
            path.write_bytes(content)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(content)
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
