"""Instrument strength, covariate balance, direction, outliers and influential variants."""

from ._balance import covariate_balance
from ._directions import directions
from ._in_step import in_step
from ._influence import variant_influence
from ._near_copies import near_copies
from ._presso import presso
from ._stability import selection_frequency
from ._steiger import steiger
from ._strength import instrument_strength

__all__ = [
    "covariate_balance",
    "directions",
    "in_step",
    "instrument_strength",
    "near_copies",
    "presso",
    "selection_frequency",
    "steiger",
    "variant_influence",
]
