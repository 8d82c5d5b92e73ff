"""A seed must give the same data on every machine.

The signs of eigenvectors, and their axes where eigenvalues repeat, depend on the BLAS kernel. So do
data that are drawn through them, as ``multivariate_normal``'s are by default. A Cholesky factor is
unique.
"""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DECOMPOSITIONS = {"eig", "eigh", "svd"}
DRAWS = {"normal", "standard_normal", "standard_t", "randn"}


def calls(node, names):
    """The calls under ``node`` of functions or methods with one of these names."""
    return [
        call
        for call in ast.walk(node)
        if isinstance(call, ast.Call) and ast.unparse(call.func).rpartition(".")[2] in names
    ]


def unportable_lines(source):
    """Normals drawn without Cholesky, or after a decomposition in the same function."""
    tree = ast.parse(source)
    lines = {
        call.lineno
        for call in calls(tree, {"multivariate_normal"})
        if "method='cholesky'" not in map(ast.unparse, call.keywords)
    }
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef) and (found := calls(function, DECOMPOSITIONS)):
            first = min(call.lineno for call in found)
            lines |= {call.lineno for call in calls(function, DRAWS) if call.lineno >= first}
    return sorted(lines)


def test_no_test_or_simulator_draws_through_eigenvectors():
    paths = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("sklearn_mvmr/datasets/*.py")]
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in paths
        for line in unportable_lines(path.read_text(encoding="utf-8"))
    ]
    assert not found, 'Draw with method="cholesky", or multiply by np.linalg.cholesky(matrix).T.'


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("rng.multivariate_normal(mean, R)", [1]),
        ("rng.multivariate_normal(mean, R, method='eigh')", [1]),
        ("rng.multivariate_normal(mean, R, method='cholesky')", []),
        ("def f():\n    v, Q = np.linalg.eigh(R)\n    return Q * v**0.5 @ rng.normal(size=3)", [3]),
        ("def f():\n    X = rng.normal(size=(3, 3))\n    return svd(X)", []),
    ],
)
def test_the_guard_knows_such_a_draw(source, lines):
    assert unportable_lines(source) == lines
