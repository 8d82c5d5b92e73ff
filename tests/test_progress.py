import io
import json
import sys
import threading

import pytest

from sklearn_mvmr._utils import progress as _progress
from sklearn_mvmr.cli import main


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.written.set()

    def screen(self):
        """The lines that are left once carriage returns have done their work."""
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return lines


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setattr(_progress, "_REFRESH", 0.002)


def test_a_slow_task_is_named_below_any_message_and_erased_even_if_it_fails(at_once, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with pytest.raises(KeyError), _progress.doing("a task with a long name"):
        assert terminal.written.wait(60)
        _progress.say("warning")
        raise KeyError
    assert " s] a task with a long name" in terminal.getvalue()
    assert terminal.screen() == ["warning", ""]


def test_a_quick_task_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(_progress, "DELAY", 1000)
    with _progress.doing("task"):
        pass
    assert terminal.getvalue() == ""


def test_only_a_terminal_sees_a_command_s_progress(at_once, monkeypatch, capsys):
    study = "simulate --tables 1 --scenarios 1 --methods ivw --replicates 2 --jobs 1"
    assert main(study.split()) == 0
    assert capsys.readouterr().err == ""
    assert main(["demo", "--json"]) == 0
    piped = capsys.readouterr()
    assert piped.err == ""

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert main(["demo", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(piped.out)
    assert " s] demo: estimating: Model averaging" in terminal.getvalue()
    assert terminal.screen() == [""]
    assert main(study.split()) == 0
    assert "100%" in terminal.getvalue()
