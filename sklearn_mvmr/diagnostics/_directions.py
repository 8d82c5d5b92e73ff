"""Which covariates follow from the exposure or the outcome, by MR in both directions."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._numerics.robust_slope import robust_slope, share_on_slope, winners_curse
from .._utils.arrays import Floats, Mask
from .._utils.labels import is_numbered, labelled_matrix
from .._utils.messages import find_name
from .._utils.validation import check_correlation, check_fraction
from ..io import SummaryStats
from ..io._instruments import instrument_sets

_FEWEST_VARIANTS = 5
_NOMINAL_Z = 1.96
# A slope is clear when it is this many standard errors from zero.
_CLEAR = 3.0
# These three are standardised slopes, which are 1 between a trait and its exact copy.
_LEAST_FROM_EXPOSURE = 0.1
_LEAST_FROM_OUTCOME = 0.2
_ANOTHER_FORM = 0.5


def directions(
    data: SummaryStats,
    *,
    exposure: str | None = None,
    p_threshold: float = 5e-8,
    trait_correlation: ArrayLike | None = None,
) -> pd.DataFrame:
    """Suggest which covariates follow from the exposure, and which from the outcome.

    A cause's variants move its consequence in proportion, while the consequence's own variants
    leave the cause alone. So each effect is estimated in both directions, by a robust regression
    on the instruments that are stronger for its cause. A variant's strength for a trait is
    relative to that trait's other associations, so no sample size is needed.

    The result is a suggestion. A covariate can pass for a mediator if it shares a cause with the
    exposure, and nearly all the exposure's variants act through that cause.

    Parameters
    ----------
    data : SummaryStats
        Independent variants, with every trait's instruments among them. A table of the exposure's
        instruments alone names nothing. A trait without standard errors is never named, nor is
        one with fewer than five instruments of its own. If ``data.variants`` has the column
        ``instrument_for``, a trait's instruments are among those chosen for it.
    exposure : str, default=None
        A column of ``data.X``. ``None`` is the (first) exposure of ``data``.
    p_threshold : float, default=5e-8
        A trait's instruments have p-values below this.
    trait_correlation : array-like of shape (n_traits, n_traits), default=None
        The correlation of the errors in ``data.X``, with the outcome as one more trait if that
        is known. ``None`` takes that of ``data``, or else no correlation.

    Returns
    -------
    DataFrame
        A row for each covariate. Effects are in the traits' own units, and NaN where there are
        too few variants. A variant counts only if both traits have a standard error for it.

        - ``forward``, ``forward_se``, ``n_forward``: the exposure's effect on the covariate, its
          standard error, and the number of variants behind it.
        - ``reverse``, ``reverse_se``, ``n_reverse``: the covariate's effect on the exposure.
        - ``forward_share``: roughly what share of the exposure's variants move the covariate. It
          is 1 unless the data show otherwise, and NaN if ``forward`` is small or uncertain.
        - ``downstream``: whether it follows from the exposure, and so may be a mediator.
        - ``from_outcome``, ``from_outcome_se``, ``n_from_outcome``: the outcome's effect on it.
        - ``to_outcome``, ``to_outcome_se``, ``n_to_outcome``: its effect on the outcome.
        - ``follows_outcome``: whether it follows from the outcome, or is another form of it.
          Without the outcome's instruments this is False, and both effects are NaN.
        - ``upstream``: whether its effect on the exposure is clear, and larger than ``forward``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn_mvmr import diagnostics, io
    >>> rng = np.random.default_rng(0)
    >>> own = rng.normal(0, 10, (1000, 4)) * (rng.random((1000, 4)) < 0.2)
    >>> table = pd.DataFrame(own, columns=["sleep", "BMI", "urate", "gout"])
    >>> table["BMI"] += 0.4 * table["sleep"]
    >>> table["urate"] += 0.4 * table["BMI"]
    >>> table += rng.normal(size=table.shape)
    >>> X, y = table.drop(columns="gout"), table["gout"]
    >>> data = io.SummaryStats(X=X, y=y, X_se=X * 0 + 1, y_se=y * 0 + 1, exposure="BMI")
    >>> diagnostics.directions(data)["downstream"].to_dict()
    {'sleep': False, 'urate': True}
    """
    table = _Table(data, exposure, p_threshold)
    exposure, outcome = table.exposure, table.outcome
    if not table.usable[exposure].any():
        raise ValueError(
            f"Choosing the instruments of {exposure!r} needs its standard errors. Add them."
        )
    correlation = _error_correlation(data, trait_correlation)
    instruments = {trait: _instrument_rows(table, trait) for trait in table.z}

    def effect(cause: str, target: str) -> _Effect:
        return _effect(table, cause, target, instruments[cause], correlation[cause][target])

    rows = []
    for covariate in table.covariates:
        forward, reverse = effect(exposure, covariate), effect(covariate, exposure)
        from_outcome = to_outcome = _Effect()
        if instruments[outcome].any():
            from_outcome, to_outcome = effect(outcome, covariate), effect(covariate, outcome)
        rows.append(
            (
                *forward.evidence,
                *reverse.evidence,
                forward.share,
                _is_downstream(forward, reverse),
                *from_outcome.evidence,
                *to_outcome.evidence,
                instruments[covariate].any()
                and _follows_outcome(from_outcome, to_outcome, forward, reverse),
                _runs_back(forward, reverse),
            )
        )
    types = _evidence_types("forward") | _evidence_types("reverse")
    types |= {"forward_share": float, "downstream": bool}
    types |= _evidence_types("from_outcome") | _evidence_types("to_outcome")
    types |= {"follows_outcome": bool, "upstream": bool}
    index = pd.Index(table.covariates, name="covariate")
    return pd.DataFrame(rows, index, list(types)).astype(types)


def has_other_instruments(data: SummaryStats, exposure: str | None, p_threshold: float) -> bool:
    """Whether the table holds instruments that were chosen for a trait other than the exposure."""
    return _Table(data, exposure, p_threshold).has_other_instruments


def pair_direction(
    data: SummaryStats, exposure: str, p_threshold: float, trait_correlation: ArrayLike | None
) -> int:
    """What the outcome's own instruments show: -1 if it is more the cause, 1 if not, or 0."""
    table = _Table(data, exposure, p_threshold)
    x, y = table.exposure, table.outcome
    if (instruments := _instrument_rows(table, y)).sum() < _FEWEST_VARIANTS:
        return 0
    correlation = _error_correlation(data, trait_correlation)[x][y]
    forward = _effect(table, x, y, _instrument_rows(table, x), correlation)
    reverse = _effect(table, y, x, instruments, correlation)
    return int(_is_one_way(forward, reverse)) - int(_runs_back(forward, reverse))


class _Table:
    """The z-scores of every trait by name, the outcome's too. One that is unknown is zero."""

    def __init__(self, data: SummaryStats, exposure: str | None, p_threshold: float) -> None:
        if not hasattr(data, "known_X_se"):
            raise ValueError(
                f"data must be a SummaryStats, as io.read_table gives; got {type(data).__name__}."
            )
        check_fraction("p_threshold", p_threshold)
        traits = list(data.X.columns)
        exposures = data._exposures
        if exposure is None:
            exposure = exposures[0]
        if not isinstance(exposure, str):
            raise ValueError(f"exposure must be the name of one trait; got {exposure!r}.")
        self.exposure = find_name(exposure, traits, noun="trait", where="The table")
        self.outcome = data.outcome
        if self.outcome in traits:
            raise ValueError(f"The outcome and a column of X are both named {self.outcome!r}.")
        if self.exposure not in exposures:
            exposures = [self.exposure]
        self.covariates = [trait for trait in traits if trait not in exposures]
        self.threshold = -float(ndtri(p_threshold / 2))

        names = [*traits, self.outcome]
        X_se = np.full(data.X.shape, np.nan) if data.known_X_se is None else data.known_X_se
        beta = np.vstack([np.transpose(data.X), data.y]).astype(float)
        se = np.vstack([np.transpose(X_se), data.y_se]).astype(float)
        usable = np.isfinite(beta) & np.isfinite(se) & (se > 0)
        z = np.divide(beta, se, out=np.zeros(beta.shape), where=usable)
        hits = np.abs(z) > self.threshold
        self.z: dict[str, Floats] = dict(zip(names, z, strict=True))
        self.se: dict[str, Floats] = dict(zip(names, se, strict=True))
        self.usable: dict[str, Mask] = dict(zip(names, usable, strict=True))
        self.hits: dict[str, Mask] = dict(zip(names, hits, strict=True))
        self.n_traits_hit = hits.sum(axis=0)
        self.exposure_z = np.max([np.abs(self.z[name]) for name in exposures], axis=0)

        # A list of variants is put down to the exposure, whichever traits' hits it holds.
        sets = instrument_sets(data.variants, names) or {}
        self.chosen = {} if sets.keys() <= set(exposures) else sets
        # Falling short of the threshold proves nothing, as a looser one may have made the table.
        unrelated = (self.exposure_z < _NOMINAL_Z) & self.usable[self.exposure]
        self.has_other_instruments = bool(self.chosen) or bool(
            (hits[:, unrelated].sum(axis=1) >= _FEWEST_VARIANTS).any()
        )


def _instrument_rows(table: _Table, trait: str) -> Mask:
    """A trait's hits, or none if other traits account for their being in the table."""
    hits = table.hits[trait]
    if table.chosen:
        return hits & table.chosen.get(trait, False)
    if trait == table.exposure:
        return hits
    if trait == table.outcome:
        chosen_for_it = (table.n_traits_hit[hits] == 1).any()
    else:
        chosen_for_it = (table.exposure_z[hits] <= table.threshold).sum() >= _FEWEST_VARIANTS
    if table.has_other_instruments and chosen_for_it:
        # The shared hits stay: without them a confounder would seem to leave the exposure alone.
        return hits
    return np.zeros_like(hits)


def _error_correlation(data: SummaryStats, matrix: ArrayLike | None) -> pd.DataFrame:
    """For every trait and the outcome, with zero where it is not known."""
    names = [*data.X.columns, data.outcome]
    whole = pd.DataFrame(np.eye(len(names)), names, names)
    given = data.trait_correlation if matrix is None else matrix
    if given is None:
        return whole
    given = labelled_matrix("trait_correlation", given, "trait")
    if isinstance(given, pd.DataFrame) and not is_numbered(given.index):
        # Traits without standard errors need no row, and the outcome may lack one.
        se = data.known_X_se
        needed = [] if se is None else se.columns[se.notna().any()]
        known = [name for name in names if name in given.index or name in needed]
    else:
        known = names if np.shape(given)[:1] == (len(names),) else names[:-1]
    whole.loc[known, known] = check_correlation(
        "trait_correlation", given, known, len(known), "trait"
    )
    return whole


class _Effect(NamedTuple):
    """One trait's effect on another. Every comparison with a missing one is false."""

    n_variants: int = 0
    slope: float = np.nan
    se: float = np.nan
    size: float = np.nan  # The standardised slope, without its sign.
    size_se: float = np.nan
    share: float = np.nan  # Of the cause's variants, that move the other trait.

    @property
    def evidence(self) -> tuple[float, float, int]:
        return self.slope, self.se, self.n_variants


def _evidence_types(name: str) -> dict[str, type]:
    return {name: float, f"{name}_se": float, f"n_{name}": int}


def _effect(
    table: _Table, cause: str, target: str, instruments: Mask, correlation: float
) -> _Effect:
    usable = table.usable[cause] & table.usable[target]
    rows = instruments & usable
    if not rows.any():
        return _Effect()
    cause_z, target_z = table.z[cause][rows], table.z[target][rows]
    cause_spread, target_spread = _spread(table.z[cause][usable]), _spread(table.z[target][usable])
    stronger = np.abs(cause_z) / cause_spread > np.abs(target_z) / target_spread
    n_variants = int(stronger.sum())
    if n_variants < _FEWEST_VARIANTS:
        return _Effect(n_variants)
    # The luck that made a variant an instrument is shared by traits whose errors are correlated.
    luck = winners_curse(cause_z, table.threshold)
    se_ratio = table.se[cause][rows] / table.se[target][rows]
    x, y = (cause_z - luck) * se_ratio, target_z - correlation * luck
    slope, se = robust_slope(x[stronger], y[stronger])
    to_standard = float(np.median(se_ratio)) * cause_spread / target_spread
    effect = _Effect(n_variants, slope, se, abs(slope) * to_standard, se * to_standard)
    if cause == table.exposure and _is_clear(effect, _LEAST_FROM_EXPOSURE):
        return effect._replace(share=share_on_slope(x[stronger], y[stronger], slope))
    return effect


def _spread(z: Floats) -> float:
    """The root mean square of z-scores, less their error. It grows with the sample as they do."""
    return float(np.sqrt(max(np.mean(z**2) - 1, 0.1)))


def _is_clear(effect: _Effect, least: float) -> bool:
    return effect.size > max(least, _CLEAR * effect.size_se)


def _is_one_way(there: _Effect, back: _Effect) -> bool:
    return back.size + back.size_se < there.size / 2


def _is_another_form(effect: _Effect) -> bool:
    return effect.size - _CLEAR * effect.size_se > _ANOTHER_FORM


def _is_downstream(forward: _Effect, reverse: _Effect) -> bool:
    return (
        _is_clear(forward, _LEAST_FROM_EXPOSURE)
        and forward.share == 1
        and _is_one_way(forward, reverse)
    )


def _runs_back(forward: _Effect, reverse: _Effect) -> bool:
    return _is_clear(reverse, _LEAST_FROM_EXPOSURE) and reverse.size > forward.size


def _follows_outcome(
    from_outcome: _Effect, to_outcome: _Effect, forward: _Effect, reverse: _Effect
) -> bool:
    if not _is_clear(from_outcome, _LEAST_FROM_OUTCOME):
        return False
    # What follows the exposure moves with the outcome too, as both have that cause.
    follows_exposure = _is_downstream(forward, reverse) or _is_another_form(forward)
    if follows_exposure and forward.size >= from_outcome.size:
        return False
    no_sign_of_cause = to_outcome.size < min(from_outcome.size, _CLEAR * to_outcome.size_se)
    return (
        _is_one_way(from_outcome, to_outcome) or no_sign_of_cause or _is_another_form(from_outcome)
    )
