"""The files that complete a GWAS file: a .bim's other alleles, and the Neale lab's rsIDs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._utils.optional import arrow
from .._alleles import allele
from .._files.sieve import Sieve, membership
from .._files.streaming import Stream, open_stream
from .._files.whole_file import Source
from .._vocabulary import key


def _look_up(
    stream: Stream, columns: list[int], values: Iterable[str], doubts: set[str]
) -> list[tuple[Any, ...]]:
    """Those columns of the rows whose first is one of ``values``. Adds to ``doubts``."""
    pa, pc = arrow()
    values = list(values)
    value_set = pa.array(values, pa.string())
    found: list[tuple[Any, ...]] = []
    for table in stream.tables(columns, Sieve(membership(values), columns[:1])):
        table = table.filter(pc.is_in(table.column(0), value_set))
        found += zip(*(column.to_pylist() for column in table.columns), strict=True)
    doubts |= stream.doubts
    return found


def other_alleles(bim: Source, values: Mapping[str, Any], doubts: set[str]) -> np.ndarray:
    """For each PLINK 1.9 row, the allele of its .bim line that is not A1; "" if in doubt."""
    stream = open_stream(bim, None)
    if len(stream.header) != 6:
        raise ValueError(f"{stream.name} is not a .bim file, which has six columns.")
    others: dict[tuple[str, str, str], set[str]] = {}
    for variant, position, *pair in _look_up(stream, [1, 3, 4, 5], values["variant"], doubts):
        first, second = (allele(one or "") for one in pair)
        others.setdefault((variant, position, first), set()).add(second)
        others.setdefault((variant, position, second), set()).add(first)
    positions = map("{:.0f}".format, values["position"])
    rows = zip(values["variant"], positions, values["effect_allele"], strict=True)
    return np.array(
        [min(one) if len(one := others.get(row, ())) == 1 else "" for row in rows], object
    )


def neale_rsids(
    source: Source, *, by: str, values: Iterable[str], doubts: set[str]
) -> dict[str, str]:
    """Variant -> rsID, for the rows of the Neale lab's variant file with ``by`` in ``values``."""
    stream = open_stream(source, lambda cells, _: len({"variant", "rsid"} & set(map(key, cells))))
    keys = list(map(key, stream.header))
    if not {"variant", "rsid"} <= set(keys):
        raise ValueError(f"{stream.name} needs the columns 'variant' and 'rsid'.")
    order = [by, "rsid" if by == "variant" else "variant"]
    rows = _look_up(stream, [keys.index(name) for name in order], values, doubts)
    return dict(row if by == "variant" else row[::-1] for row in rows if all(row))
