"""Finding a text file's encoding, and reading it as UTF-8 a block at a time."""

import codecs
import re
from collections.abc import Generator
from itertools import islice
from pathlib import Path

from netspot.errors import InputError
from netspot.io.kinds import blocks_of, start_of
from netspot.io.text import readable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 1 << 23
# So many runs of bytes beyond ASCII tell the code page.
_RUNS = 2000


def wide_encoding(path: Path) -> str | None:
    """Return UTF-16 or UTF-32, if a file's first bytes show one."""
    start = start_of(path)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start[:64].count(0) > 1:
        return "utf-16-le" if start[1:64:2].count(0) > start[0:64:2].count(0) else "utf-16-be"
    return encoding


def guess_encoding(path: Path) -> tuple[str, str]:
    """Return how to read a file that is not valid UTF-8, and the note that says so."""
    decoder = codecs.getincrementaldecoder("utf-8-sig")(errors="replace")
    stray = beyond_ascii = 0
    runs: list[tuple[bytes, bool]] = []
    for number, block in enumerate(blocks_of(path, _BLOCK_BYTES)):
        text = decoder.decode(block)
        stray += text.count("\ufffd")
        beyond_ascii += len(text) - len(text.encode("ascii", errors="ignore"))
        if not block.isascii():
            block = block if number else block.removeprefix(codecs.BOM_UTF8)
            found = islice(re.finditer(rb"[\x80-\xff]+", block), _RUNS - len(runs))
            runs += [(run[0], len(run[0]) <= 3 and _touches_letters(block, *run.span())) for run in found]
    cut_short = len(decoder.decode(b"", final=True))
    if 2 * (stray + cut_short) <= beyond_ascii + cut_short:
        return "utf-8", f"{path.name} is UTF-8 but for some bytes, which were read as cp1252."
    encoding = _code_page(runs)
    return encoding, f"{path.name} is not UTF-8, and was read as {encoding}. If its text looks wrong, save it as UTF-8."


def utf8_blocks(path: Path, encoding: str | None, size: int) -> Generator[bytes, None, None]:
    """Yield a file's text in UTF-8. With no `encoding`, its bytes stay as they are."""
    if encoding is None:
        yield from blocks_of(path, size)
        return
    errors = "surrogateescape" if encoding == "utf-8" else "strict" if encoding.startswith("utf-") else "replace"
    decoder = codecs.getincrementaldecoder(encoding)(errors=errors)
    try:
        for number, block in enumerate(blocks_of(path, size)):
            text = decoder.decode(block if number else block.removeprefix(codecs.BOM_UTF8))
            yield (readable(text) if encoding == "utf-8" else text).encode()
        yield readable(decoder.decode(b"", final=True)).encode()
    except UnicodeError:
        raise InputError(f"{path.name} is not a text table. Save it as CSV in UTF-8.") from None


def _code_page(runs: list[tuple[bytes, bool]]) -> str:
    """Guess a legacy encoding from runs of bytes beyond ASCII, each with whether it stands in a Latin word.

    Accents within Latin words are taken for Western ones, which no detector can tell.
    """
    from charset_normalizer import from_bytes

    words, in_latin_words = [word for word, _ in runs], sum(is_latin for _, is_latin in runs)
    if sum(map(len, words)) < 2 * len(words) or in_latin_words > 0.75 * len(runs):
        return "cp1252"
    best = from_bytes(b" ".join(words)).best()
    return "cp1252" if best is None else best.encoding


def _touches_letters(content: bytes, start: int, stop: int) -> bool:
    """Tell whether bytes stand in a Latin word. One letter after them could be the end of an Asian character."""
    return content[start - 1 : start].isalpha() or (content[stop : stop + 2].isalpha() and stop + 2 <= len(content))
