"""The flags that say how to read a table."""

import argparse
from typing import Any


def assignment(text: str) -> tuple[str, str]:
    """Split ``KEY=VALUE``, as an argparse type."""
    key, _, value = text.partition("=")
    if not key or not value:
        raise argparse.ArgumentTypeError(f"expected two names joined by '='; got {text!r}")
    return key, value


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table")
    group.add_argument(
        "--missing",
        choices=["error", "drop"],
        default="error",
        help="stop at a variant that lacks a value (the default), or drop it and list it",
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        type=assignment,
        metavar="MEANING=NAME",
        help="name an unrecognised column, as in variant=Marker or beta_LDL=bx; repeatable",
    )
    group.add_argument("--sheet", help="the worksheet or R object, if several hold a table")
    group.add_argument("--encoding", help="the text encoding if not UTF-8, such as cp1252")
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if in doubt"
    )


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for ``read_table`` and ``read_traits``."""
    columns = dict(args.column)
    if len(columns) < len(args.column):
        raise ValueError("--column gives the same meaning twice.")
    return {
        "missing": args.missing,
        "columns": columns or None,
        "sheet": args.sheet,
        "encoding": args.encoding,
        "decimal": args.decimal,
    }
