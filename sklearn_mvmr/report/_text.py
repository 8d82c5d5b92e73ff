"""Tables and paragraphs as plain text."""

import textwrap

import pandas as pd


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_numeric(cells: list[str]) -> bool:
    """Whether a column of formatted cells should be aligned on the right."""
    return all(cell.lstrip("-<")[:1].isdigit() or cell in ("", "inf", "nan") for cell in cells)


def format_table(table: pd.DataFrame) -> str:
    columns = []
    for name in table:
        cells = [printable(str(cell)) for cell in table[name]]
        width = max(map(len, [str(name), *cells]))
        pad = str.rjust if is_numeric(cells) else str.ljust
        columns.append([pad(cell, width) for cell in [str(name), *cells]])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def wrap(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        printable(text),
        96,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
