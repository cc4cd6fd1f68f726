"""Converts text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Sequence

import pyarrow as pa

from swarmcast.errors import DataError
from swarmcast.reading.columns.names import LOAD, TIME, WEATHER, folded
from swarmcast.reading.files.containers import File
from swarmcast.reading.sheets import NoTableError

CODE_PAGES = ("cp1252", "cp932", "cp949", "gb18030", "cp950", "euc_jp", "cp1251", "cp1250", "cp1254", "cp1253", "cp850")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_SAMPLE = 2**16


def convert_to_utf8(file: File, given: str | None, expected: Sequence[str]) -> str | None:
    """Gives the file plain line ends too, and returns its code page if it had one. `expected` are names in its text.

    Each change replaces the content, so that earlier forms of a large file are not kept.
    """
    code_page = None
    if wide := _wide_encoding(file.content):
        file.content = _recoded(file, wide)
    file.content = file.content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    head = file.content[:_SAMPLE]
    if len(_CONTROL.findall(head)) > len(head) // 200 or head.startswith(b"%PDF"):
        raise NoTableError(f"{file.name}: this is not a text file, a workbook or Parquet. Export the readings as CSV.")
    if b"\0" in file.content:
        line = file.content.count(b"\n", 0, file.content.index(b"\0")) + 1
        raise DataError(f"{file.name}, line {line}: the text is damaged by zero bytes. Export it again.")
    if not file.content.isascii() and not _is_utf8(file.content):
        code_page = given or _code_page(file.content, expected)
        file.content = _recoded(file, code_page) if code_page else file.content.decode(errors="replace").encode()
    if b"\r" in file.content:
        file.content = file.content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not file.content.isascii():
        # Files that were joined end to end keep their byte order marks.
        file.content = file.content.replace(codecs.BOM_UTF8, b"")
    return code_page


def _wide_encoding(content: bytes) -> str | None:
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None):
        return marked
    even, odd = (content[start:2000:2].count(0) / max(len(content[start:2000:2]), 1) for start in (0, 1))
    return "utf-16-le" if odd > 0.6 and even < 0.1 else "utf-16-be" if even > 0.6 and odd < 0.1 else None


def _is_utf8(content: bytes) -> bool:
    bounds = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, bounds, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _recoded(file: File, encoding: str) -> bytes:
    try:
        return file.content.decode(encoding).encode()
    except UnicodeError as error:
        line = file.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"{file.name}, line {line}: this is not {encoding} text, or it is cut short. "
            "Pass --encoding, or export it again in UTF-8."
        ) from None


def _code_page(content: bytes, expected: Sequence[str]) -> str | None:
    """Guesses the code page, or None for UTF-8 with a stray byte.

    A header is too short for statistics alone, so known column names count first.
    """
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    foreign = b"\n".join(list(lines)[:200])
    as_unicode = foreign.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", as_unicode)) >= 4 * as_unicode.count("\ufffd"):
        return None
    decoded = {}
    for code_page in CODE_PAGES:
        try:
            decoded[code_page] = foreign.decode(code_page)
        except UnicodeDecodeError:
            continue
    known_words = {code_page: _known_word_counts(text, expected) for code_page, text in decoded.items()}
    likely = [code_page for code_page in decoded if known_words[code_page] == max(known_words.values())]
    if len(likely) == 1 or (likely[0] == "cp1252" and _looks_western(foreign)):
        return likely[0]
    best = from_bytes(foreign, cp_isolation=likely).best()
    return codecs.lookup(best.encoding).name if best else likely[0]


def _looks_western(text: bytes) -> bool:
    """Whether the non-ASCII bytes look like accents among plain letters.

    Other scripts fill whole words, or use bytes that Western text hardly does.
    """
    words = b"".join(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", text) if not word.isascii())
    are_few = 2 * len(re.findall(rb"[\x80-\xff]", words)) <= len(words) or not re.search(rb"[\x80-\xff]{2}", text)
    return are_few and not re.search(rb"[\x81-\x83\x86-\x89]|[\x80-\xff]{4}", text)


def _known_word_counts(text: str, expected: Sequence[str]) -> tuple[int, int]:
    words = set(re.findall(r"[^\x00-\x7f]+", text)[:1000])
    return (
        sum(folded(name) in folded(text) for name in expected if not name.isascii()),
        sum(kind.found_in(word) for word in words if len(word) > 1 for kind in (LOAD, TIME, WEATHER)),
    )
