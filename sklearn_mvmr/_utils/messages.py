"""Pieces of error messages, and the lookup of names that users type."""

import difflib
import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from numbers import Number


def listing(items: Iterable[object], limit: int = 5) -> str:
    """``'a', 'b' and 3 more``: the first few items, and a count of the rest."""
    items = list(items)
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(_quoted, items[:limit])) + rest


def _quoted(item: object) -> str:
    text = str(item)
    if item is None or isinstance(item, Number):
        return text
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def find_name(name: str, known: Sequence[str], *, noun: str, where: str) -> str:
    """The member of ``known`` that ``name`` means: itself, or its only match in another case."""
    if name in known:
        return name
    folded = name.strip().casefold()
    matches = [other for other in known if other.casefold() == folded]
    if len(matches) == 1:
        return matches[0]
    by_fold = {other.casefold(): other for other in known}
    close = matches or [by_fold[key] for key in difflib.get_close_matches(folded, by_fold)]
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise ValueError(f"{where} has no {noun} {name!r}.{hint} It has {listing(known, 12)}.")


def for_shell(*arguments: object) -> str:
    """Ready to paste. Windows' shells do not take single quotation marks."""
    texts = list(map(str, arguments))
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)
