"""Each test injects a fault, and then gets the table of an undisturbed run."""

import contextlib
import errno
import functools
import json
import os
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from sklearn_mvmr import IVWRegressor, _checkpoint
from sklearn_mvmr._checkpoint import digest
from sklearn_mvmr.cli import main
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.studies import screen

FAULTS = [MemoryError(), OSError(errno.EIO, "Input/output error"), EOFError("Ran out\nof input")]
SIMULATE = ["simulate", "--tables", "1", "--scenarios", "1", "--n-pleiotropic", "1"]
SIMULATE += ["--methods", "ivw", "--replicates", "3", "--jobs", "1"]


@pytest.fixture
def failing(monkeypatch):
    """Within ``failing(error, *outcomes)``, IVW raises for those, or all. It lists its fits."""
    fit = IVWRegressor.fit

    @contextlib.contextmanager
    def inject(error, *outcomes):
        fitted = []

        @functools.wraps(fit)
        def faulty(self, X, y, *args, **kwargs):
            fitted.append(getattr(y, "name", None))
            if error is not None and (not outcomes or y.name in outcomes):
                raise error
            return fit(self, X, y, *args, **kwargs)

        with monkeypatch.context() as patch:
            patch.setattr(IVWRegressor, "fit", faulty)
            yield fitted

    return inject


@pytest.fixture
def command(phenome, tmp_path, monkeypatch):
    """A screen of three batches, whose undisturbed results are in ``whole``."""
    monkeypatch.chdir(tmp_path)
    X, Y, Y_se = phenome(30)
    wide = pd.concat([X.add_prefix("beta_"), Y.add_prefix("beta_"), Y_se.add_prefix("se_")], axis=1)
    wide.to_csv("table.csv")
    words = ["screen", "table.csv", "--exposure", "exposure", "--outcome", "disease_*"]
    words += ["--method", "ivw", "--jobs", "1", "--no-figures"]
    assert main([*words, "--out", "whole"]) == 0
    return [*words, "--out", "out"]


def assert_resumes(command, tmp_path):
    assert main(command) == 0
    assert (tmp_path / "out/screen.csv").read_text() == (tmp_path / "whole/screen.csv").read_text()


def only_line(text):
    (line,) = text.splitlines()
    return line


@pytest.mark.parametrize("fault", FAULTS, ids=repr)
def test_a_fault_counts_in_the_fdr_and_is_fitted_again(phenome, failing, tmp_path, fault):
    data, path = phenome(25), tmp_path / "run.jsonl"
    expected = screen(IVWRegressor(), *data)
    with failing(fault, "disease_11"), pytest.warns(MRWarning, match="1 pair of 25 failed"):
        table = screen(IVWRegressor(), *data, checkpoint=path)
    assert table["error"][11] == repr(fault) and np.isnan(table["fdr_p_value"][11])
    rates = multipletests(table["p_value"].fillna(1), method="fdr_bh")[1]
    assert_allclose(table["fdr_p_value"].drop(11), np.delete(rates, 11))
    assert not (table["fdr_p_value"] < expected["fdr_p_value"]).any()
    assert type(fault).__name__ not in path.read_text()
    with failing(None) as fitted:
        resumed = screen(IVWRegressor(), *data, checkpoint=path)
    assert fitted == [f"disease_{i}" for i in range(10, 20)]
    pd.testing.assert_frame_equal(resumed, expected, check_exact=True)


@pytest.mark.parametrize(
    "error", [ValueError("Too few (2)"), np.linalg.LinAlgError("Singular"), ZeroDivisionError()]
)
def test_a_failure_that_the_data_cause_is_final(phenome, failing, tmp_path, error):
    data, path = phenome(3), tmp_path / "run.jsonl"
    with failing(error, "disease_1"):
        table = screen(IVWRegressor(), *data, checkpoint=path)
    assert table["error"].ne("").tolist() == [False, True, False]
    pd.testing.assert_frame_equal(screen(IVWRegressor(), *data, checkpoint=path), table)


def test_the_command_names_the_fault_and_writes_no_table(command, failing, tmp_path, capsys):
    capsys.readouterr()
    with failing(MemoryError(), "disease_3", "disease_4"):
        assert main(command) == 1
    out, err = capsys.readouterr()
    assert not out and not (tmp_path / "out/screen.csv").exists()
    assert only_line(err) == (
        "error: 2 pairs of 30 failed for a reason other than the data. The first was 'exposure' on "
        "'disease_3', with MemoryError(). Run the command again to resume: the finished work is "
        f"kept in {os.path.join('out', 'checkpoint.jsonl')}."
    )
    assert_resumes(command, tmp_path)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_fault_that_a_release_stored_is_fitted_again(phenome, failing, tmp_path, version):
    data, path = phenome(12), tmp_path / "run.jsonl"
    expected = screen(IVWRegressor(), *data, checkpoint=path)
    header, first, second = map(json.loads, path.read_text().splitlines())
    names = {"exposure": "exposure", "outcome": "disease_3", "warning": ""}
    first["rows"][3] = names | {"error": "EOFError('Ran out of input')"}
    first["rows"][4]["effect"] = expected.loc[4, "effect"] = 123.0  # Its neighbours stand.
    inputs = {"estimator": IVWRegressor(), "X": data[0], "Y": [list(data[1]), data[1].to_numpy().T]}
    inputs |= {"Y_se": data[2].to_numpy().T, "exposures": [["exposure"]], "fit_params": {}}
    settings = {
        name: digest(one) for name, one in (inputs | {"missing": "error", "level": 0.95}).items()
    }
    header |= {"written_by": version, "settings": {"study": "screen", **settings}}
    records = [header, first, second]
    path.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    for n_fits in [10, 0]:
        with failing(None) as fitted:
            pd.testing.assert_frame_equal(screen(IVWRegressor(), *data, checkpoint=path), expected)
        assert len(fitted) == n_fits


def test_a_full_disk_says_how_to_go_on(command, tmp_path, monkeypatch, capsys):
    append = _checkpoint._append

    def fill_up(file, record):
        if record.get("task") == "10":
            file.write(b'{"task": "1')
            raise OSError(errno.ENOSPC, "No space left on device")
        append(file, record)

    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint, "_append", fill_up)
        assert main(command) == 1
    assert "No space left on device. Run the command again to" in only_line(capsys.readouterr().err)
    assert_resumes(command, tmp_path)


@pytest.mark.parametrize("fault", FAULTS, ids=repr)
def test_simulate_stops_at_a_fault_and_resumes(failing, tmp_path, capsys, fault):
    assert main(SIMULATE) == 0
    expected = capsys.readouterr().out
    for flags, advice in [([], "with --out DIR"), (["--out", str(tmp_path)], "again to resume")]:
        with failing(fault):
            assert main([*SIMULATE, *flags]) == 1
        assert advice in only_line(capsys.readouterr().err)
    assert main([*SIMULATE, "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize(
    "fault", [MemoryError(), OSError(errno.ENOMEM, ""), RuntimeError("can't start new thread")]
)
def test_fit_without_memory_says_so(command, failing, capsys, fault):
    with failing(fault):
        words = ["fit", "table.csv", "--exposure", "exposure", "--outcome", "disease_0"]
        assert main([*words, "--no-covariates"]) == 1
    assert capsys.readouterr().err.splitlines()[-1] == (
        "error: There was not enough memory. Free some, or use fewer --jobs or a larger machine. "
        "Run the command again to start afresh."
    )


# The command, held up for ever after its first batch, and slow to tidy up, as on a busy machine.
HELD_UP = """
import sys, threading, time
from joblib.externals.loky.backend import queues, resource_tracker
from sklearn_mvmr.cli import main
from sklearn_mvmr.studies import _repeating, _rows

def run_batch(pairs):
    if pairs[0][1].outcome != "disease_0":
        time.sleep(60)
    return _rows.run_batch(pairs)

def unregister(*args, at_once=resource_tracker.unregister):
    if threading.current_thread().name == "QueueFeederThread":
        time.sleep(0.4)
    at_once(*args)

def feed(*args, at_once=queues.Queue._feed):
    at_once(*args)
    time.sleep(0.05)

queues.Queue._feed = staticmethod(feed)
_repeating.run_batch, resource_tracker.unregister = run_batch, unregister
status = main()
time.sleep(0.1)
sys.exit(status)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "victim, name, status, cause",
    [
        ("worker", "SIGKILL", 1, "error: A worker process was killed."),
        ("command", "SIGTERM", 143, "Stopped by SIGTERM."),
        ("all", "SIGHUP", 129, "Stopped by SIGHUP."),
        ("command", "SIGKILL", -9, None),
    ],
)
def test_a_lost_process_leaves_no_other(command, tmp_path, victim, name, status, cause):
    psutil = pytest.importorskip("psutil")
    checkpoint, children = tmp_path / "out/checkpoint.jsonl", []
    with subprocess.Popen(
        [sys.executable, "-c", HELD_UP, *command, "--jobs", "2"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # Undoes any nohup.
    ) as run:
        try:
            while not checkpoint.exists() or checkpoint.read_bytes().count(b"\n") < 2:
                assert run.poll() is None, run.stderr.read()
                time.sleep(0.02)
            children = psutil.Process(run.pid).children()
            workers = [child for child in children if "popen_loky" in " ".join(child.cmdline())]
            victims = {"worker": workers[:1], "command": [run], "all": [run, *children]}
            for process in victims[victim]:
                process.send_signal(signal.Signals[name])
            # Every child holds this pipe open, so it ends only when the last of them has.
            said = run.communicate(timeout=60)[1]
        finally:
            for process in [run, *children]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
    assert run.returncode == status
    if cause is not None:
        assert only_line(said).startswith(cause) and "Run the command again to resume" in said
    assert_resumes(command, tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_signal_that_is_ignored_stays_so(monkeypatch):
    def during_the_command(args):
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        assert callable(signal.getsignal(signal.SIGTERM))

    monkeypatch.setattr("sklearn_mvmr.cli._simulate.run", during_the_command)
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert main(["simulate"]) == 0
    finally:
        signal.signal(signal.SIGHUP, before)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("category", [ResourceWarning, DeprecationWarning, RuntimeWarning])
def test_a_warning_about_the_program_is_no_doubt_about_a_pair(phenome, monkeypatch, category):
    """Another's unclosed file warns whenever it is collected, so no two runs would agree."""
    fit, (X, Y, Y_se) = IVWRegressor.fit, phenome(1)

    @functools.wraps(fit)
    def noisy(*args, **kwargs):
        warnings.warn("From elsewhere.", category, stacklevel=1)
        return fit(*args, **kwargs)

    monkeypatch.setattr(IVWRegressor, "fit", noisy)
    with warnings.catch_warnings(record=True, action="always") as passed_on:
        table = screen(IVWRegressor(), X, Y, Y_se)
    is_doubt = category is RuntimeWarning
    assert table["warning"].tolist() == ["From elsewhere." if is_doubt else ""]
    assert [one.category for one in passed_on] == ([] if is_doubt else [category])
