"""From bytes to clean text: one encoding, one kind of line end, and no invisible characters."""

import codecs
import re
import unicodedata

from consensus_sim.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w-]+)""", re.I)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# The start of a file decides whether it is text. Text may have a few control characters.
_TEXT_SAMPLE = 4096
_CHARACTERS_PER_CONTROL = 50
# In UTF-16, digits, separators and Latin letters have a high byte of zero. Few low bytes are zero.
_UTF16_SAMPLE = 400
_HIGH_BYTES_PER_ZERO = 3
_LOW_BYTES_PER_ZERO = 20
# Null padding, DOS's end-of-file mark, byte-order marks inside concatenated files, zero-width
# spaces, terminal colour codes, and a pasted Markdown code fence.
_REMOVED = {
    "\0": r"\0",
    "\x1a": r"\x1a",
    "\ufeff": r"\ufeff",
    "\u200b": r"\u200b",
    "\x1b": r"\x1b\[[\d;]*m",
    "```": r"\A\s*```[\w-]* *$|^``` *(?=\s*\Z)",
}
# NFC normalisation takes quadratic time on a run of accents, so it is done in pieces.
_PIECE = re.compile(r"(?s).{1,500}[^\0-\x7f]{0,200}")
# Decoding with surrogateescape turns each byte that is not UTF-8 into one of these.
_NOT_UTF8 = "[\udc80-\udcff]"
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def decode(data: bytes, label: str, encoding: str | None, notes: list[str]) -> str:
    """Return the bytes as text in Unicode's form NFC, with a line feed for each line end."""
    if data.startswith(codecs.BOM_UTF8):
        encoding = None
    elif evident := _evident_encoding(data):
        encoding = evident
    if not encoding and (declared := _DECLARED.match(data)):
        encoding = declared[1].decode()
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except LookupError:
        raise InputError(
            f"{label}: there is no encoding {encoding!r}. "
            "Pass --encoding with a name such as utf-8, cp1251, gbk or shift_jis."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, line {line}: this is not {encoding} text. "
            "Save the file as UTF-8, or pass its encoding with --encoding."
        ) from None
    if _is_binary(text[:_TEXT_SAMPLE]):
        raise InputError(
            f"{label} is neither text nor a binary format that can be read. "
            "Export it as CSV or GraphML."
        )
    if "\r" in text:
        # Python's csv module ends lines with \r\r\n on Windows, unless told not to.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for sign, pattern in _REMOVED.items():
        if sign in text:
            text = re.sub(pattern, lambda found: "\n" * found[0].count("\n"), text, flags=re.M)
    if text.isascii():
        return text
    return composed(_decode_western(text, label, notes))


def composed(text: str) -> str:
    """Return text in Unicode's form NFC, so that an accented name has one spelling."""
    if text.isascii():
        return text
    return _PIECE.sub(lambda piece: unicodedata.normalize("NFC", piece[0]), text)


def _is_binary(head: str) -> bool:
    """Return whether control characters are frequent, or occur along with non-UTF-8 bytes."""
    allowed = 0 if re.search(_NOT_UTF8, head) else len(head) / _CHARACTERS_PER_CONTROL
    return len(_CONTROL.findall(head)) > allowed


def _evident_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by a zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:_UTF16_SAMPLE:2]
    odd = data[1:_UTF16_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        many_high_zeros = high.count(0) > len(high) / _HIGH_BYTES_PER_ZERO
        few_low_zeros = low.count(0) <= len(low) / _LOW_BYTES_PER_ZERO
        if many_high_zeros and few_low_zeros:
            return encoding
    return None


def _decode_western(text: str, label: str, notes: list[str]) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, or refuse them if they are not Latin."""
    if not (first := re.search(_NOT_UTF8, text)):
        return text
    # Western words have few accents, while words in other scripts have only non-ASCII bytes.
    if foreign := re.search(rf"(?m)^(?![ \t]*[#%]).*?(?={_NOT_UTF8})[^\0-\x7f]{{4}}", text):
        line = text.count("\n", 0, foreign.end()) + 1
        raise InputError(
            f"{label}, line {line}: the text is in a legacy encoding that cannot be told from the "
            "file. Save it as UTF-8, or pass --encoding with cp1251, gbk, shift_jis or the like."
        )
    text = text.translate(_WESTERN)
    line = text.count("\n", 0, first.start()) + 1
    notes.append(
        f"The file is not UTF-8, and was read as Windows-1252 ({text[first.start()]!r} on line "
        f"{line}). Pass --encoding if names look wrong."
    )
    return text
