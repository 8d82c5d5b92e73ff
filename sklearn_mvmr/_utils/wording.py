"""Names and numbers within sentences."""

import math
from collections.abc import Iterable


def names(items: Iterable[object], most: int = 6) -> str:
    texts = list(map(str, items))
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest or "none"


def joined(items: Iterable[str]) -> str:
    """``a, b and c``."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def format_number(value: float, width: float = math.nan) -> str:
    """Three decimals, or more where the value or its interval's ``width`` is small."""
    if math.isnan(value):
        return ""
    size = width if width > 0 else abs(value) or 1.0
    if abs(value) >= 1e4 or max(abs(value), size) < 1e-4:
        return f"{value:.3g}"
    return f"{value:z.{min(12, max(3, 1 - math.floor(math.log10(min(size, 1)))))}f}"


def format_p(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<1e-300" if value < 1e-300 else f"{value:#.2g}" if value >= 0.001 else f"{value:.1e}"


def state_p(value: float) -> str:
    text = format_p(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text or 'NA'}"


def state_q(q: float, df: int, p_value: float) -> str:
    return f"Q = {q:.1f} on {df} df, {state_p(p_value)}"


def format_share(value: float) -> str:
    """A share of variance, which may be tiny."""
    return "under 0.001%" if value < 1e-5 else f"{100 * value:.2g}%"


def format_f(value: float) -> str:
    """An F statistic, the same wherever it is quoted, and never rounded up to 10."""
    if math.isnan(value):
        return ""
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.2g}" if value < 9.9 else f"{min(value, 9.99) if value < 10 else value:.3g}"
