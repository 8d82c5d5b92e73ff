"""Write the report's folder, whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from .._findings import warn
from ..analysis._files import InputFile
from ..analysis._summary import Summary
from ..io._files.writing import all_or_none, check_replaceable, write_csv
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
    with all_or_none([folder / name for name in _NAMES]) as new:
        for name, figure in figures.drawn.items():
            for kind, content in figure.files.items():
                new[folder / "figures" / f"{name}.{kind}"].write_bytes(content)
        for name, table in tables.items():
            if table is not None:
                write_csv(table, new[folder / f"{name}.csv"])
        for name, text in texts.items():
            new[folder / name].write_text(text, encoding="utf-8")
        check_folder(folder, summary.plan.files, force=force)
