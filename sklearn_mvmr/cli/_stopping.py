"""What a command does and says when something other than its input stops it."""

import errno
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

OUT_OF_MEMORY = "There was not enough memory. Free some, or use fewer --jobs or a larger machine."


class Signalled(KeyboardInterrupt):
    """A request to end, which unwinds as Ctrl-C does: workers and partial files go with it."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = signal.Signals(number)


def _interrupt(number: int, frame: Any) -> None:
    # A shell, or `timeout`, sends its signal twice. The second must not cut the tidying short.
    if not isinstance(sys.exception(), Signalled):
        raise Signalled(number)


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Take over SIGTERM and SIGHUP, unless they are handled already or ignored, as by nohup."""
    taken = []
    if threading.current_thread() is threading.main_thread():
        wanted = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
        taken = [number for number in wanted if signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, _interrupt)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def is_out_of_memory(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno == errno.ENOMEM
    if isinstance(error, RuntimeError):  # Python has no class for finding no room for a stack.
        return str(error) == "can't start new thread"
    return isinstance(error, MemoryError)
