"""Pieces of HTML. Text is escaped unless it is `Markup`, which only these functions make."""

import base64
import html
from collections.abc import Iterable

import pandas as pd

from ._text import is_numeric


class Markup(str):
    """HTML that is safe as it is."""


def join(parts: Iterable[object]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(str(p)) for p in parts))


def tag(name: str, *content: object, css: str = "") -> Markup:
    attribute = f' class="{css}"' if css else ""
    return Markup(f"<{name}{attribute}>{join(content)}</{name}>")


def table(frame: pd.DataFrame, *, lead: str | None = None, css: str = "") -> Markup:
    """A table of formatted cells. The row that begins with ``lead`` stands out."""
    frame = frame.astype(str)
    kinds = ["", *("number" if is_numeric(list(frame[name])) else "" for name in frame.columns[1:])]

    def cells(name: str, values: Iterable[object]) -> Markup:
        return join(tag(name, value, css=kind) for value, kind in zip(values, kinds, strict=True))

    rows = [
        tag("tr", cells("td", row), css="lead" if row[0] == lead else "")
        for row in frame.to_numpy()
    ]
    head = tag("thead", tag("tr", cells("th", frame.columns)))
    return tag("div", tag("table", head, tag("tbody", *rows), css=css), css="scroll")


def long_table(frame: pd.DataFrame, shown: int) -> Markup:
    """The first rows, with the rest folded away."""
    if len(frame) <= shown + 3:
        return table(frame)
    rest = tag(
        "details", tag("summary", f"The other {len(frame) - shown:,} rows"), table(frame[shown:])
    )
    return join([table(frame[:shown]), rest])


def bullets(items: Iterable[str], css: str = "") -> Markup:
    return tag("ul", *(tag("li", item) for item in items), css=css)


def figure(png: bytes, caption: str) -> Markup:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image = Markup(f'<img src="{source}" alt="{html.escape(caption)}">')
    return tag("figure", image, tag("figcaption", caption))


def _scoped(body: Iterable[Markup]) -> str:
    """The style sheet reaches only into this element. The other classes keep MathJax out of it."""
    return "\n".join(['<div class="mvmr tex2jax_ignore mathjax_ignore">', *body, "</div>"])


def fragment(style: str, body: Iterable[Markup]) -> str:
    """For another program's page, such as a notebook."""
    return f"<style>\n{style}</style>\n{_scoped(body)}"


def page(title: str, style: str, body: Iterable[Markup]) -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"{tag('title', title)}\n<style>\nbody {{ margin: 0; background: #fff; }}\n{style}"
        f"</style>\n</head>\n<body>\n<main>\n{_scoped(body)}\n</main>\n</body>\n</html>\n"
    )
