"""The ``sklearn-mvmr`` command."""

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._utils.progress import say
from .._version import __version__
from ._flags import fit, harmonize, screen, simulate
from ._stopping import OUT_OF_MEMORY, Signalled, is_out_of_memory, signals_as_interrupts

__all__ = ["main"]

_RUN_AGAIN = "Run the command again to start afresh."


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    say(f"warning: {message}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sklearn-mvmr",
        description="Multivariable Mendelian randomization with many candidate covariates.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in (fit, harmonize, screen, simulate):
        command.add_parser(subparsers)
    for subparser in subparsers.choices.values():
        subparser.allow_abbrev = False  # A flag added later must not change what a script means.
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with ``argv``, or the process's arguments, and return its exit status."""
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names outside the code page.
    with warnings.catch_warnings(), signals_as_interrupts():
        warnings.showwarning = _show_warning
        try:
            args.run(args)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt as interrupt:
            return _report_interrupt(interrupt)
        except Exception as error:
            if is_out_of_memory(error):
                say(f"error: {OUT_OF_MEMORY} {_RUN_AGAIN}")
            elif isinstance(error, ValueError | OSError | ImportError):
                say(f"error: {error}")
            else:
                raise
            return 1
    return 0


def _report_interrupt(interrupt: KeyboardInterrupt) -> int:
    cause, status = "Interrupted.", 130
    if isinstance(interrupt, Signalled):
        cause, status = f"Stopped by {interrupt.signal.name}.", 128 + interrupt.signal
    way_on = getattr(interrupt, "__notes__", [_RUN_AGAIN])[-1]  # A resumable run adds its own.
    with contextlib.suppress(OSError):  # After SIGHUP the terminal may be gone.
        say(f"{cause} {way_on}")
    return status
