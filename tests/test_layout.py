"""The rules of the source's layout, checked on its syntax trees."""

import ast
import graphlib
import warnings
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_mvmr
from sklearn_mvmr import MRWarning, _findings
from sklearn_mvmr._findings import CODES, Finding, Gravity
from sklearn_mvmr.analysis._caveats import CHECKS
from sklearn_mvmr.analysis._methods import METHODS

ROOT = Path(sklearn_mvmr.__file__).parent
# A part imports only from those before it. The map in docs/contributing.md has the same order.
PARTS = [
    *["_version", "exceptions", "_findings", "_utils", "_numerics", "_ld"],
    *["io", "_checkpoint", "model_selection", "estimators", "datasets", "diagnostics"],
    *["plotting", "analysis"],
    *["_compat", "report", "_analyze", "studies", "cli", "_api", "__main__", ""],
]


def modules():
    for path in sorted(ROOT.rglob("*.py")):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        package = ".".join(parts[:-1])
        name = package if parts[-1] == "__init__" else ".".join(parts)
        yield name, package, ast.parse(path.read_text(encoding="utf-8"))


TREES = {name: (package, tree) for name, package, tree in modules()}


def imports(name):
    """With those inside functions, and those only for type checkers."""
    package, tree = TREES[name]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in TREES else base


def part(name):
    if name == "sklearn_mvmr._compat.correlations":  # It serves the reader of tables.
        return "io"
    return f"{name}.".split(".")[1]


def nodes(kind):
    for name, (_, tree) in TREES.items():
        yield from ((name, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_imports_run_one_way():
    graph = {name: set(imports(name)) for name in TREES}
    upward = [
        (name, other)
        for name, others in graph.items()
        for other in others
        if PARTS.index(part(other)) > PARTS.index(part(name))
    ]
    assert upward == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_the_report_fits_nothing_and_one_table_names_the_methods():
    read = {other for name in TREES if part(name) == "report" for other in imports(name)}
    fitting = {f"sklearn_mvmr.analysis.{name}" for name in ["_answer", "_fitting", "_sensitivity"]}
    assert read.isdisjoint(fitting) and "sklearn_mvmr.analysis._summary" in read
    keys = METHODS.keys() - {"total", "balancing", "mode", "double", "in_step"}  # Plain words too.
    naming = {name for name, node in nodes(ast.Constant) if node.value in keys}
    assert {name for name in naming if part(name) in ("analysis", "report", "cli")} == {
        "sklearn_mvmr.analysis._methods"
    }


def test_only_one_module_warns():
    calls = {name for name, node in nodes(ast.Call) if ast.unparse(node.func) == "warnings.warn"}
    assert calls == {"sklearn_mvmr._findings"}


def test_every_code_has_a_row_and_every_row_a_use():
    given = {
        node.args[0].value
        for _, node in nodes(ast.Call)
        if ast.unparse(node.func) in ("warn", "Finding") and isinstance(node.args[0], ast.Constant)
    }
    assert given | set(CHECKS) <= set(CODES)
    used = {node.value for name, node in nodes(ast.Constant) if part(name) != "_findings"}
    assert set(CODES) <= used | set(CHECKS)
    for code, row in CODES.items():
        assert row.meaning.endswith("."), code
        assert row.remedy.endswith(".") or row.gravity == Gravity.FACT, code


def test_no_text_is_multiplied_by_a_flag():
    def is_text(node):
        is_long = isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value[1:]
        return isinstance(node, ast.JoinedStr) or is_long

    products = [(name, node) for name, node in nodes(ast.BinOp) if isinstance(node.op, ast.Mult)]
    assert [(name, node.lineno) for name, node in products if is_text(node.left)] == []


def test_a_warning_carries_its_finding():
    doubt, fact = Finding("stale_notes", "A doubt.", "LDL"), Finding("proxies", "A fact.")
    with pytest.warns(MRWarning) as caught:
        _findings.record(doubt, fact)
    assert [(str(one.message), one.filename) for one in caught] == [("A doubt.", __file__)]
    with _findings.warnings_as_findings() as found:
        _findings.record(doubt)
        warnings.simplefilter("always")
        warnings.warn("Another library's.", RuntimeWarning, stacklevel=1)
    assert found == [doubt, Finding("warning", "Another library's.")]
