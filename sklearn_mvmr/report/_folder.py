"""Write the report's folder, whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from .._findings import warn
from ..analysis._files import InputFile
from ..analysis._summary import Summary
from ..io._files.writing import check_replaceable, write_csv
from . import _figures, _json, _page, _strobe, _tables

# Every name that a run may write, in the order of writing: a results.json marks a whole folder.
_NAMES = [
    *(f"figures/{name}.{kind}" for name in _figures.CAPTIONS for kind in _figures.FORMATS),
    *(f"{name}.csv" for name in ["estimates", "covariates", "strength", "variants", "audit"]),
    *(
        f"{name}.csv"
        for name in ["attribution", "mediation", "mediation_steps", "directions", "in_step"]
    ),
    *(f"{name}.csv" for name in ["analysed_data", "trait_sources", "strobe_mr_map"]),
    "report.html",
    "results.json",
]


def check_folder(folder: Path, files: Mapping[str, InputFile], *, force: bool) -> None:
    for path in [folder, folder / "figures"]:
        if path.exists() and not path.is_dir():
            raise NotADirectoryError(
                f"{path} is a file, but must be a folder. Choose another folder."
            )
    sources = {file.path for file in files.values()}
    for name in reversed(_NAMES):
        if (folder / name).resolve() in sources:
            raise ValueError(
                f"The report would replace its input {folder / name}. Choose another folder."
            )
        if os.path.lexists(folder / name) and not force:
            raise FileExistsError(
                f"{folder / name} already exists. Choose another folder, or replace the report "
                "with force=True (--force)."
            )
        check_replaceable(folder / name, force=True)


@contextmanager
def _staged(folder: Path, files: Mapping[str, InputFile], force: bool) -> Iterator[Path]:
    """Yield a scratch folder, whose files move to ``folder`` once all are written."""
    existed = folder.is_dir()
    staging = (folder if existed else folder.parent) / f".partial-{uuid.uuid4().hex}"
    staging.mkdir(parents=True)
    try:
        yield staging
        check_folder(folder, files, force=force)
        if not folder.exists():
            staging.rename(folder)
            return
        for name in reversed(_NAMES):  # An earlier run's files must not mix with these.
            (folder / name).unlink(missing_ok=True)
        for name in _NAMES:
            if (staging / name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                os.replace(staging / name, folder / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _with_index(table: pd.DataFrame | None) -> pd.DataFrame | None:
    return None if table is None else table.reset_index()


def write_folder(
    summary: Summary, folder: Path, figures: _figures.Figures | None, *, force: bool
) -> None:
    figures = figures or _figures.Figures({})
    if figures.why_absent:
        warn("no_figures", figures.why_absent)
    provenance = _json.provenance(summary)
    tables = {
        "estimates": _tables.estimates(summary),
        "covariates": _tables.covariates(summary),
        "strength": _with_index(summary.strength),
        "attribution": _tables.attribution(summary),
        "mediation": _with_index(summary.parts),
        "mediation_steps": _with_index(summary.steps),
        "directions": _with_index(summary.roles.directions),
        "in_step": _with_index(summary.roles.steps),
        "variants": _tables.variants(summary),
        "audit": summary.data.audit,
        "analysed_data": summary.plan.with_mediator_rows(summary.data).to_frame(),
        "trait_sources": _tables.sources(summary),
        "strobe_mr_map": _strobe.table(summary, has_figures=bool(figures.drawn)),
    }
    texts = {
        "report.html": _page.render(summary, figures),
        "results.json": _json.dumps({**_json.document(summary), "provenance": provenance}) + "\n",
    }
    with _staged(folder, summary.plan.files, force) as staging:
        for name, figure in figures.drawn.items():
            (staging / "figures").mkdir(exist_ok=True)
            for kind, content in figure.files.items():
                (staging / "figures" / f"{name}.{kind}").write_bytes(content)
        for name, table in tables.items():
            if table is not None:
                write_csv(table, staging / f"{name}.csv")
        for name, text in texts.items():
            (staging / name).write_text(text, encoding="utf-8")
