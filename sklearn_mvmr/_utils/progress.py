"""What a person at a terminal is told while waiting. Files and pipes get none of it."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from shutil import get_terminal_size

DELAY = 2.0  # Seconds before there is anything to show.
_REFRESH = 0.5
_lock = threading.RLock()


def is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


class _Line:
    """The terminal's last line, which says what is being done and is erased afterwards."""

    def __init__(self) -> None:
        self.doing: list[str] = []
        self.width = 0

    def show(self, text: str) -> None:
        text = text[: get_terminal_size().columns - 1]
        with _lock:
            if text or self.width:
                sys.stderr.write(f"\r{'':{self.width}}\r{text}")
                sys.stderr.flush()
            self.width = len(text)

    def tick(self, finished: threading.Event) -> None:
        start, wait = time.monotonic(), DELAY
        while not finished.wait(wait):
            self.show(f"[{time.monotonic() - start:.0f} s] {': '.join(self.doing)}")
            wait = _REFRESH


_line = _Line()


def say(message: str) -> None:
    """Print a line on standard error, above any progress."""
    with _lock:
        _line.show("")
        print(message, file=sys.stderr, flush=True)


@contextmanager
def doing(task: str) -> Iterator[None]:
    """Name a task, or a part of the one in hand. Once that is slow, both show, with its time."""
    if threading.current_thread() is not threading.main_thread() or not is_terminal():
        yield
        return
    finished = threading.Event()
    clock = (
        None if _line.doing else threading.Thread(target=_line.tick, args=[finished], daemon=True)
    )
    _line.doing.append(task)
    try:
        if clock is not None:
            clock.start()
        yield
    finally:
        finished.set()
        if clock is not None:
            clock.join()
            _line.show("")
        _line.doing.pop()
