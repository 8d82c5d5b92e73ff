"""The variants that users hand to `clump` and `ld_matrix`, as records."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._utils.chromosomes import chromosome
from ..._utils.messages import listing
from .._alignment import Record
from .._alleles import allele
from .._files.cell_values import labels, numbers, positions
from .._vocabulary import SPELLINGS, best_columns, key, table_id_column


def column_for(frame: pd.DataFrame, role: str) -> pd.Series | None:
    """TwoSampleMR's columns, such as ``effect_allele.exposure``, are found too."""
    keys = [key(str(name)).removesuffix("exposure") for name in frame.columns]
    if role == "variant":
        column = table_id_column(keys)
    else:
        column = next(iter(best_columns(SPELLINGS[role], keys)), None)
    return None if column is None else frame.iloc[:, column]


def as_records(frame: pd.DataFrame) -> list[Record]:
    """The rows, in their order. Ids may be in the index; what has no column is left unknown."""

    def texts(role: str, convert: Callable[[str], str] = str) -> list[str]:
        column = column_for(frame, role)
        if column is None:
            return [""] * len(frame)
        codes, distinct = column.factorize(use_na_sentinel=False)
        return np.array(list(map(convert, labels(distinct.tolist()))), dtype=object)[codes].tolist()

    def floats(role: str) -> list[float]:
        column = column_for(frame, role)
        if column is None:
            return [np.nan] * len(frame)
        cells = column.to_numpy(dtype=object)[:, None]
        values = numbers(cells, lambda i, _: f"{ids[i]}, column {column.name!r}").ravel()
        if role in ("eaf", "p_value") and np.any((values < 0) | (values > 1)):
            raise ValueError(f"The column {column.name!r} has values that are not between 0 and 1.")
        return values.tolist()

    if column_for(frame, "variant") is not None:
        ids = texts("variant")
    elif pd.api.types.is_numeric_dtype(frame.index):
        raise ValueError(
            "The variants need their ids in the index, or in a column named variant, snp or rsid; "
            f"the columns are {listing(frame.columns, 12)}."
        )
    else:
        ids = labels(frame.index)
    column = column_for(frame, "position")
    if column is None or not pd.api.types.is_integer_dtype(column):
        column = pd.Series(positions(texts("position"), ids.__getitem__))
    places = zip(texts("chromosome", chromosome), column.fillna(0).tolist(), strict=True)
    sites = [site if all(site) else None for site in places]
    alleles = zip(texts("effect_allele", allele), texts("other_allele", allele), strict=True)
    values = map(floats, ("beta", "se", "eaf", "p_value"))
    return list(map(Record, ids, sites, alleles, *values, [""] * len(ids)))
