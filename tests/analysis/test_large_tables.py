from dataclasses import replace

import numpy as np
import pandas as pd

from sklearn_mvmr import analyze
from sklearn_mvmr.analysis import _sensitivity
from sklearn_mvmr.analysis._methods import METHODS
from sklearn_mvmr.io import SummaryStats


def table(draw, n_variants):
    X, y, w = draw(0, n_variants, 1)
    y[7] += 0.5
    index = [f"v{i}" for i in range(n_variants)]
    X, y = pd.DataFrame(X, index, ["X"]), pd.Series(y, index, name="Y")
    return SummaryStats(X=X, y=y, y_se=pd.Series(w**-0.5, index), exposure="X")


def test_mr_lasso_runs_and_the_report_says_that_the_median_had_fewer_draws(
    draw, monkeypatch, tmp_path
):
    monkeypatch.setattr(_sensitivity, "_MOST_CELLS_RESAMPLED", 1000)
    analysis = analyze(table(draw, 3001))
    assert "v7" in analysis.fits["mv_lasso"].invalid_variants_
    analysis.save(tmp_path, figures=False)
    assert "from 200 bootstrap draws" in (tmp_path / "report.html").read_text("utf-8")


def test_mr_lasso_is_skipped_on_many_variants_in_ld(draw, monkeypatch):
    monkeypatch.setitem(METHODS, "mv_lasso", replace(METHODS["mv_lasso"], most_linked=20))
    data = table(draw, 21)
    analysis = analyze(data, ld=pd.DataFrame(np.eye(21), data.X.index, data.X.index))
    assert "mv_lasso" not in analysis.fits
    assert "With an LD matrix, it is slow past 20 variants" in str(analysis.to_dict())
