"""Text from bytes. A byte-order mark is followed, UTF-8 is tried, and Windows-1252 is taken only where it fits."""

import codecs
import re
from itertools import islice

from headframe_sdk.cases.files import unreadable

WORDS_JUDGED = 20_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_ACCENTED = "[À-ÖØ-öø-ÿŠšŒœŽž]"
_SIGN = "[°²³µºª€£¥§×±¼½¾·•…©®™‰«»\u00a0“”„\u2018\u2019–—]"
_WESTERN = re.compile(
    "|".join(
        [
            rf"[A-Za-z]{_ACCENTED}{{1,2}}.?",  # As in Côté and São,
            rf".?{_ACCENTED}{{1,2}}[A-Za-z]",  # Östra,
            r"\W?[àéèåØ]\W?",  # "à",
            rf"[^A-Za-z]?{_SIGN}.?|.{_SIGN}[^A-Za-z]?",  # 45°, m³,
            r".?[\u00a0\u2019–—·°].?",  # d'Or with a curled apostrophe,
            r"\W?[\u00a0°²³«»“”…]{2,3}\W?|[A-Za-z][²³][»”\u00a0].?",  # and signs side by side.
        ]
    ),
    re.DOTALL,
)
_ADVICE = (
    "Save it as UTF-8, or name its code page where a table is named, as in {file: NAME, encoding: cp1251}: "
    "cp1250 is Central European, cp1251 Cyrillic, cp1252 Western, gbk Chinese, cp932 Japanese and cp949 Korean."
)


def decode(name: str, data: bytes, notes: list[str], encoding: str | None = None) -> str:
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and len(data) > 1 and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
        if encoding is not None:
            text.encode()  # Some codecs let half characters through, which nothing else can store.
    except UnicodeError as error:
        if encoding is not None:
            raise unreadable(name, f"It is not valid {encoding} text: {error}.") from None
        text = _western(name, data, notes)
    except (LookupError, ValueError):
        raise unreadable(name, f"There is no encoding called {encoding!r}.") from None
    if "\0" in text:
        raise unreadable(name, "It is not a text file: it holds NUL bytes.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def as_utf8(name: str, data: bytes, notes: list[str], encoding: str | None) -> bytes:
    """Return UTF-8 with plain line ends. A large ASCII file is not copied."""
    if encoding is not None or not data.isascii() or b"\0" in data or data.endswith(b"\x1a"):
        data = decode(name, data, notes, encoding).encode()
    if re.search(rb"\r(?!\n)", data[:100_000].removesuffix(b"\r")):
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _western(name: str, data: bytes, notes: list[str]) -> str:
    """Western text has an accent here and there. Other alphabets, read as it, give runs of them and stray signs."""
    if b"\0" in data:
        raise unreadable(name, "It is not a text file: it holds NUL bytes.")
    text = data.decode("cp1252", errors="replace")
    for run in islice(re.finditer(r"[^\x00-\x7f]+", text), WORDS_JUDGED):
        with_neighbours = text[max(run.start() - 1, 0) : min(run.end() + 1, run.start() + 10)]
        if not _WESTERN.fullmatch(with_neighbours):
            line = text.count("\n", 0, run.start()) + 1
            message = f"It is not UTF-8, and as Windows-1252 it would read {with_neighbours.strip()!r}. {_ADVICE}"
            raise unreadable(f"{name}, line {line}", message, "UNKNOWN_ENCODING")
    notes.append(f"{name} is not UTF-8, so it was read as Windows-1252. If names look wrong, set its `encoding`.")
    return text
