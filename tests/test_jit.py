import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

from sklearn_mvmr import ModelAveragingMR, PartiallyPenalizedMRCV

pytest.importorskip("numba")

# A kernel that compiles quickly, on a clock that makes each call on NumPy take a second.
KERNEL = """
import itertools, sys, time
from sklearn_mvmr._utils import compiler, jit

@jit.kernel
def double(x):
    return 2 * x

def run(n_calls):
    for _ in range(n_calls):
        assert double(2.0) == 4
    compiled = compiler.ready.get(double.__wrapped__)
    if not hasattr(compiled, "dispatcher"):
        assert not sys.modules.get("numba")
        return "numpy"
    return "loaded" if compiled.dispatcher.stats.cache_hits else "compiled"

time.thread_time = itertools.count().__next__
sys.stderr.isatty = lambda: sys.argv[1] == "terminal"
"""


@pytest.fixture
def process(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(code, home=tmp_path, stderr="terminal", **variables):
        env = {k: v for k, v in os.environ.items() if "NUMBA" not in k and k != "XDG_CACHE_HOME"}
        env |= {"HOME": str(home), "PYTHONPATH": os.pathsep.join(sys.path), **variables}
        command = [sys.executable, "-c", f"from kernel import *\n{code}", stderr]
        done = subprocess.run(command, cwd=tmp_path, env=env, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_work_adds_up_over_calls_and_processes_until_it_repays_compiling(process, tmp_path):
    assert process("print(run(2))") == (["numpy"], "")
    states, said = process("print(run(1), run(1))")
    assert states == ["numpy", "compiled"]
    assert said == "Compiling for speed. This takes about 15 s, once after installing.\n"
    assert list((tmp_path / ".cache" / "sklearn-mvmr").rglob("*.nbc"))
    assert process("print(run(1), run(1))") == (["numpy", "loaded"], "")


def test_short_work_neither_compiles_nor_counts_but_uses_what_is_compiled(process):
    short = "with jit.without_compiling(): print(run(50))"
    assert process(f"{short}\nprint(run(2))") == (["numpy", "numpy"], "")
    forced = process("print(run(1))", stderr="pipe", SKLEARN_MVMR_DISABLE_NUMBA="0")
    assert forced == (["compiled"], "")
    assert process(short) == (["loaded"], "")
    assert process("print(run(50))", SKLEARN_MVMR_DISABLE_NUMBA="1") == (["numpy"], "")


def test_with_nowhere_to_write_it_waits_longer_and_names_the_remedy(process, tmp_path):
    (blocked := tmp_path / "home").touch()  # A file here stops even root.
    states, said = process("print(run(14), run(2))", home=blocked)
    assert states == ["numpy", "compiled"]
    assert "NUMBA_CACHE_DIR" in said


DAMAGE = """
def afresh():
    compiler.ready.clear()
    compiler.is_cached.cache_clear()
    jit._work = jit._Work()

assert run(4) == "compiled"
for damage in [
    lambda content: b"",
    lambda content: content[: len(content) // 2],
    lambda content: content[::-1],
    lambda content: content[:500] + bytes(200) + content[700:],  # In the machine code.
]:
    for path in compiler._folder().iterdir():
        path.write_bytes(damage(path.read_bytes()))
    afresh()
    with jit.without_compiling():
        assert double(2.0) == double(2.0) == 4 and not compiler.ready
    print(run(4))
    afresh()
    print(run(2))
"""


def test_a_damaged_cache_is_rebuilt(process):
    assert process(DAMAGE)[0] == ["compiled", "loaded"] * 4


def test_a_cache_that_takes_no_more_is_done_without(process, tmp_path):
    pytest.importorskip("resource")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    # An argument of another type makes numba compile, and try to save, a second time.
    assert process(f"{full_disk}\nprint(run(4), double(3))")[0] == ["compiled", "6"]
    assert [path.name for path in (tmp_path / ".cache").rglob("*.*")] == ["announced.txt"]
    assert process("print(run(2))")[0] == ["numpy"]


def test_a_numba_that_does_not_import_is_done_without(process, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs an older NumPy')")
    assert process("print(run(50))") == (["numpy"], "")


@pytest.mark.parametrize("shape", [(20, 2), (40, 25), (30, 820)])
def test_results_do_not_depend_on_which_ran(draw, shape, monkeypatch):
    X, y, w = draw(0, *shape)
    results = []
    for switch in "01":
        monkeypatch.setenv("SKLEARN_MVMR_DISABLE_NUMBA", switch)
        found = [PartiallyPenalizedMRCV(cv=3, random_state=0).fit(X, y, w).loss_path_.ravel()]
        if shape[1] < 100:
            with warnings.catch_warnings(action="ignore"):
                fit = ModelAveragingMR(max_draws=20, random_state=0)
                found.append(fit.fit(X, y, w, X_se=np.full(shape, 0.01)).inclusion_probability_)
        results.append(np.concatenate(found))
    assert np.array_equal(*results)
