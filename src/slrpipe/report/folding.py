"""Say just once the sentences that differ only in their numbers."""

import re
from collections.abc import Iterable
from functools import lru_cache

_NUMBER = re.compile(r"(\d{4}-\d\d-\d\d(?:T[\d:]+)?|(?<![\w.,-])(?!^\d{4} )[-+]?\d+(?:\.\d+)?(?!\w))")
"""Neither the digits of a name count, nor a pad that begins the sentence."""
_PLURAL = re.compile(r"(?<=\0 pass)es\b")


@lru_cache(maxsize=4096)
def form_of(text: str) -> str:
    """Return what a sentence has in common with those that can be folded into it."""
    return _PLURAL.sub("", _NUMBER.sub("\0", text))


def _span(numbers: Iterable[str]) -> str:
    ordered = sorted(set(numbers))
    if not any("-" in text[1:] for text in ordered):  # no dates
        ordered.sort(key=float)
    return f"{ordered[0]} to {ordered[-1]}" if ordered[1:] else ordered[0]


def folded(texts: Iterable[str]) -> str:
    """Fold sentences of one form into one. Where their numbers differ, give the least and the greatest."""
    columns = zip(*map(_NUMBER.split, set(texts)), strict=True)
    return "".join(_span(parts) if k % 2 else max(parts, key=len) for k, parts in enumerate(columns))
