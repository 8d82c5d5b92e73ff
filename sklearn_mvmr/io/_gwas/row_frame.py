"""Rows of a GWAS file as a DataFrame, each with one id and with any reason not to use it."""

import re

import numpy as np
import pandas as pd

from ..._utils.arrays import first_faults
from .._files.cell_values import clean
from .._vocabulary import RSID
from .effects import effects, given_p, p_values
from .rows import Rows

PUBLIC_COLUMNS = ["variant", "chromosome", "position", "effect_allele", "other_allele"]
PUBLIC_COLUMNS += ["beta", "se", "eaf", "p_value", "problem"]
_TEXT_COLUMNS = ["variant", "alias", "chromosome", "effect_allele", "other_allele", "problem"]
NO_BETA = "missing or infinite beta"
_LIST = re.compile("[,;]")
_OTHER_MODEL = re.compile(
    r"(?i)((over.?|co.?)?dom(inant)?|rec(essive)?|geno(typic)?|het|hom|gxe)\b|.*interaction"
)


def flags(rows: Rows) -> np.ndarray:
    """What the file itself says is wrong with each row."""
    found = rows.strings("model", lambda m: f"the model is {m}" if _OTHER_MODEL.match(m) else "")
    for flag in rows.columns.format.flags:
        found = np.where(found == "", flag(rows), found)
    return found


def row_frame(rows: Rows) -> pd.DataFrame:
    """``PUBLIC_COLUMNS``; ``alias``, a second id; ``n`` and ``n_cases``; and parts of Effects."""
    effect, other = rows.alleles()
    position = rows.positions()
    if (invalid := (position < 0) | (position >= 1e15) | (position % 1 > 0)).any():
        where = rows.where("position", int(invalid.argmax()))
        raise ValueError(f"{where}: not a position in base pairs.")
    found, flagged, (n, n_cases) = effects(rows), flags(rows), rows.counts()
    return pd.DataFrame(
        {
            "variant": list(map(clean, rows.text("variant").to_pylist())),
            "alias": list(map(clean, rows.text("alias").to_pylist())),
            "chromosome": rows.chromosomes(),
            "position": pd.array(position, dtype="Int64"),
            "effect_allele": effect,
            "other_allele": other,
            "beta": found.beta,
            "se": found.se,
            "eaf": rows.eaf(effect),
            "p_value": np.where(flagged == "", p_values(rows), given_p(rows)),
            "problem": np.where(flagged == "", found.problem, flagged),
            "n": n,
            "n_cases": n_cases,
            "origin": pd.Categorical(found.origin),
            "spread": found.spread,
            "not_derived": (found.problem != "") & (flagged == ""),
            "unscaled": found.unscaled,
        }
    ).astype(dict.fromkeys(_TEXT_COLUMNS, str))


def name_rows(frame: pd.DataFrame, wanted: frozenset[str]) -> None:
    """Give each row one id: one that was asked for, else an rsID, else its place and alleles.

    ``alias`` then lists all the ids that the row had.
    """
    names, aliases = frame["variant"].tolist(), frame["alias"].tolist()
    parts_of_place = ["chromosome", "position", "effect_allele", "other_allele"]
    places = zip(*(frame[part].tolist() for part in parts_of_place), strict=True)
    for i, (chromosome, position, *alleles) in enumerate(places):
        cells = [names[i], aliases[i]]
        if names[i] and not _LIST.search(names[i]) and (not wanted or names[i] in wanted):
            continue
        parts = _LIST.split(",".join(cells))
        asked = [one for one in (*parts, *cells) if one in wanted]
        ids = [one for one in parts if RSID.fullmatch(one)] + list(filter(None, cells))
        if chromosome and position is not pd.NA:
            ids.append(":".join([chromosome, str(position), *sorted(alleles)]))
        names[i] = next(iter(asked + ids), "")
    frame["alias"] = frame["variant"] + "," + frame["alias"]
    frame["variant"] = pd.array(names, dtype=str)


def mark_problems(frame: pd.DataFrame, *, needs_other_allele: bool) -> None:
    """Say why a row cannot be used, and blank its effect so that it is not used by accident."""
    effect, other = frame["effect_allele"], frame["other_allele"]
    checks = {
        "no id or position": frame["variant"] == "",
        "an allele is missing": (effect == "") | ((other == "") & needs_other_allele),
        "several alleles in one row": effect.str.contains(",") | other.str.contains(","),
        "the two alleles are the same": effect == other,
        NO_BETA: ~np.isfinite(frame["beta"]),
        "missing standard error": frame["se"].isna(),
        "the standard error is not positive and finite": (frame["se"] <= 0) | np.isinf(frame["se"]),
    }
    problem = first_faults(checks, frame["problem"])
    frame["problem"] = pd.array(problem, dtype=str)
    for column in ("beta", "se"):
        frame[column] = np.where(problem == "", frame[column], np.nan)
