"""Text that is not Unicode, and does not say what it is."""

import codecs
import re
from collections import Counter
from collections.abc import Collection

from emu.files.text import is_undecoded

_WESTERN = "cp1252"
_NARROW = (_WESTERN, *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 850, 866)), "mac-roman")
_WIDE = ("cp932", "gb18030", "cp949", "big5hkscs")
_WESTERN_ODDS = 1.5
"""A few names are little to go by, so the commonest page wins a close contest."""
_SAMPLE_LETTERS = 200_000
_WORD = re.compile(r"[^\x00-\x3f]+")


def decode_legacy(text: str, names: Collection[str] = ()) -> tuple[str, str]:
    """The text with its undecoded bytes spelt out, and the code page. One that spells `names` is preferred."""
    foreign = [line for line in text.split("\n") if not line.isascii()]
    undecoded = "\n".join(filter(is_undecoded, foreign))
    counts = Counter("".join(foreign))
    stray = {letter: count for letter, count in counts.items() if is_undecoded(letter)}
    spelt = {letter: count for letter, count in counts.items() if not letter.isascii() and letter not in stray}
    # Another program may have added to a file in UTF-8.
    is_mixed = not all(map(is_undecoded, foreign)) or sum(spelt.values()) > sum(stray.values())
    # The form's own keywords would only speak for English.
    words = dict.fromkeys(word for word in _WORD.findall(undecoded[:_SAMPLE_LETTERS]) if not word.isascii())
    pages = _by_odds(" ".join(words).encode("utf-8", "surrogateescape"), names)
    if is_mixed and not names and max(spelt) <= "\xff":
        pages.insert(0, _WESTERN)
    for page in pages:
        try:
            if page in _WIDE or not is_mixed:
                return text.encode("utf-8", "surrogateescape").decode(page), page
            return text.translate({ord(byte): bytes([ord(byte) & 0xFF]).decode(page) for byte in stray}), page
        except UnicodeDecodeError:
            continue
    raise AssertionError("cp850 spells every byte")


def _by_odds(sample: bytes, names: Collection[str]) -> list[str]:
    import chardet

    pages = (*_NARROW, *_WIDE)
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=pages)
    odds = {codecs.lookup(guess["encoding"]).name: guess["confidence"] for guess in guesses if guess["encoding"]}
    odds[_WESTERN] = odds.get(_WESTERN, 0) * _WESTERN_ODDS
    letters = {letter for name in names if not name.isascii() for letter in name}
    return sorted(pages, key=lambda page: (-len(letters & set(sample.decode(page, "ignore"))), -odds.get(page, 0)))
