"""Decode a text file as people's editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from faultvolume.errors import InputError

MOST_MB = 100
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff]{2}")


def read_bytes(path: Path, most_mb: int = MOST_MB) -> bytes:
    try:
        if (size := path.stat().st_size) > 1e6 * most_mb:
            raise InputError(
                f"{path} holds {size / 1e6:.0f} MB, and the limit is {most_mb} MB. "
                "Cut it down to the region and time of the earthquake."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path in the config.") from error


def read_lines(path: Path) -> tuple[list[str], list[str]]:
    """The file's lines, and a note if its encoding had to be assumed."""
    return decoded_lines(path, read_bytes(path))


def decoded_lines(path: Path, content: bytes) -> tuple[list[str], list[str]]:
    """As `read_lines`, for content that is already read."""
    text, assumed = _decode(content)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Unpack it, or save the table as CSV.")
    notes = [f"{path.name} is not UTF-8, and was read as {assumed}. Only names can be affected."]
    return _split(text), notes if assumed else []


def plain_lines(content: bytes) -> list[str]:
    """The lines of some bytes, with no note: for where only numbers and ASCII words matter."""
    return _split(_decode(content)[0])


def _split(text: str) -> list[str]:
    return plain(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def plain(text: str) -> str:
    """Replace full-width digits, no-break spaces and typeset minus signs by their plain forms."""
    if not text.isascii():
        # A raised digit is a footnote's mark or a power, and must not join the number before it.
        text = re.sub("(?<=[0-9])(?=[\u00b9\u00b2\u00b3\u2070-\u2079])", "^", text)
        text = unicodedata.normalize("NFKC", text.replace("\u00ba", "\u00b0"))
        text = re.sub("[\ufeff\u200b\u200e]", "", re.sub("[\u2010-\u2013\u2212]", "-", text))
    return text.replace("\x1a", "")


def _decode(content: bytes) -> tuple[str, str | None]:
    """The text, and its encoding's name if that had to be assumed."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace"), None
    for zeros, encoding in ((content[1:20_000:2], "utf-16-le"), (content[:20_000:2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) > 0:
            return content.decode(encoding, errors="replace"), None
    try:
        return content.decode("utf-8"), None
    except UnicodeDecodeError:
        japanese = content.decode("cp932", errors="replace")
    if "\ufffd" not in japanese and _FULL_WIDTH_JAPANESE.search(japanese):
        return japanese, "Shift-JIS"
    return content.decode("cp1252", errors="replace"), "Windows-1252"
