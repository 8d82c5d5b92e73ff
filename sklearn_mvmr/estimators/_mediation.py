"""Total, direct and indirect effects, given the covariates that are mediators."""

from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from .._findings import warn
from .._numerics.averaging.chains import Averaging, Mixture
from .._numerics.least_squares import CollinearError, column_norms, orthogonalize
from .._numerics.mediation.curse import curse_terms
from .._numerics.mediation.first_step import FirstStep, Traits, first_step
from .._numerics.mediation.parts import Parts, combine, split_effect
from .._numerics.threads import one_blas_thread
from .._utils.arrays import Floats, Indices, Mask
from .._utils.labels import as_pandas, check_aligned
from .._utils.messages import counted, for_shell, listing
from .._utils.validation import Columns, check_fraction, check_integer, is_single, spawn_generator
from .._utils.wording import joined
from ..io._instruments import instrument_sets
from ..model_selection._splitters import Seed
from ._averaging import ModelAveragingMR
from ._shared.arguments import read_data
from ._shared.correction import Correction
from ._shared.data import Data
from ._shared.docs import shared_docs
from ._shared.inference import two_sided_p
from ._shared.lasso import make_problem
from ._shared.own_instruments import FEWEST_INSTRUMENTS, Rows, share_out, solve
from ._shared.trait_errors import TraitErrors, check_errors

# A mediator's coefficient has a normal prior about zero that is worth this many variants: enough to
# fit mediators that are collinear or many, and too little to shrink one that the data determine.
_PRIOR_VARIANTS = 0.25
# If their parts are not identified, only the total is wanted. Past this many, the prior then grows
# with the square of their number, or their errors would swamp it. In the limit they are left free.
_FEW_MEDIATORS = 4
_SPARE_VARIANTS = 10  # Beyond one for each mediator.
_NUMBERS = ["estimate", "std_error", "ci_lower", "ci_upper", "p_value"]
_OF_THE_CHAINS = ["r_hat_", "effective_sample_size_", "mc_error_", "n_draws_", "variant_weights_"]
_CHANCE = 0.01  # That any mediator's rows are said to disagree with the exposure's, if none do.


class _Step(NamedTuple):
    estimate: float
    std_error: float
    n_instruments: int
    f: float


@shared_docs
class MediationMR(ModelAveragingMR):
    """The exposure's total effect, split into a direct effect and a part through each mediator.

    A mediator's part is the exposure's effect on it, times its own effect on the outcome. The first
    is the slope that most of the exposure's variants agree on. The second is from model averaging
    on the mediator's own instruments, which ``instrument_for`` marks. Mediators may cause one
    another. The other covariates are averaged over and held fixed, so the total leaves them out.

    Without a mediator's own instruments the total stands, but its part is not identified: the
    exposure's variants tell of it only by their pleiotropy.

    Parameters
    ----------
    exposure : int or str, default=0
        The column of ``X`` that holds the exposure, by index or name. There can be only one.
    mediators : int, str or list of them, default=None
        The covariates that lie between the exposure and the outcome, by index or name. The data
        cannot confirm this: a confounder listed here puts its bias back into the total. Without
        any, the total and the direct effect are both `ModelAveragingMR`'s.
    {error_correlations}
    n_chains : int, default=4
        Independent chains, started from models of different sizes.
    {tol}
    max_draws : int, default=20_000
        The most draws from each chain. A warning says if they were too few.
    n_jobs : int, default=None
        The number of joblib workers for the chains. It does not affect the result.
    random_state : int, RandomState or None, default=None
        Seeds the chains.

    Attributes
    ----------
    effect_, std_error_, p_value_ : float
        The total effect, its standard error and its two-sided p-value. `conf_int` is its interval.
    direct_effect_, direct_std_error_ : float
        The effect with the mediators held fixed, and its standard error.
    indirect_effect_, indirect_std_error_ : float
        The effect through all the mediators, and its standard error.
    mediator_names_ : list of str
        The mediators, in the order given.
    mediator_effects_, mediator_std_errors_ : ndarray of shape (n_mediators,)
        The exposure's effect on each mediator, by any path, and its standard error.
    identified_ : ndarray of bool, of shape (n_mediators,)
        Whether each has at least four instruments of its own.
    coef_ : ndarray of shape (n_traits,)
        Each column's effect on the outcome with the others held fixed, so that `predict` is
        ``X @ coef_``. The exposure's entry is therefore the direct effect, and not ``effect_``.
    inclusion_probability_ : ndarray of shape (n_covariates,)
        For each covariate, in the order of ``covariate_names_``. It is 1 for a mediator.
    selected_, selected_names_ : ndarray of int, list of str
        The mediators, and the other covariates with a probability over a half.
    {ensemble_attributes}
    r_hat_, effective_sample_size_ : float
        Split R-hat and the effective sample size of the total effect's draws.
    n_draws_ : int
        The number of draws from each chain, after warm-up.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mvmr import MediationMR
    >>> rng = np.random.default_rng(0)
    >>> owner, size = np.repeat(["x0", "x1"], 100), rng.uniform(10, 30, 200)
    >>> x = size * (owner == "x0")
    >>> mediator = 0.5 * x + size * (owner == "x1")
    >>> X, y = rng.normal(np.column_stack([x, mediator])), rng.normal(0.1 * x + 0.6 * mediator)
    >>> fit = MediationMR(mediators=[1], random_state=0)
    >>> fit = fit.fit(X, y, np.ones(200), X_se=np.ones((200, 2)), instrument_for=owner)
    >>> fit.summary()["estimate"].round(1).tolist()[:4]
    [0.4, 0.1, 0.3, 0.3]
    """

    # Estimators that earlier releases pickled have none of these.
    _is_labelled, _first_f = False, np.nan
    _second: Any = MappingProxyType({})
    _n_lacking = 0  # The mediators without instruments, for a fit within another.

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        mediators: Columns | None = None,
        trait_correlation: ArrayLike | None = None,
        outcome_correlation: ArrayLike | None = None,
        n_chains: int = 4,
        tol: float = 0.025,
        max_draws: int = 20_000,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ):
        super().__init__(
            exposure,
            trait_correlation=trait_correlation,
            outcome_correlation=outcome_correlation,
            n_chains=n_chains,
            tol=tol,
            max_draws=max_draws,
            n_jobs=n_jobs,
            random_state=random_state,
        )
        self.mediators = mediators

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        X_se: ArrayLike | None = None,
        ld: ArrayLike | None = None,
        instrument_for: ArrayLike | None = None,
    ) -> Self:
        """Estimate the exposure's effects on the mediators, then sample the outcome's model.

        Parameters
        ----------
        {data}
        {X_se}
        {ld}
        instrument_for : array-like of str, of shape (n_variants,), default=None
            The traits for which each variant was chosen, joined by ``";"``, as in a harmonised
            table. Only the exposure's and the mediators' rows are used. ``None`` takes every row
            for the exposure's.

        {self}
        """
        self._is_labelled, self._second = instrument_for is not None, {}
        chosen: Rows = {}
        if instrument_for is not None:
            whole = read_data(X, y, sample_weight, self.exposure, ld)
            chosen = _chosen(whole, instrument_for)
            sample_weight = np.zeros(len(whole.kept))
            sample_weight[whole.kept] = whole.weights * chosen[whole.exposures[0]]
        declared: Any = () if self.mediators is None else self.mediators
        if not is_single(declared) and len(declared) == 0:
            super().fit(X, y, sample_weight, X_se=X_se, ld=ld)
            self._parts: Parts | None = None
            self.direct_effect_, self.direct_std_error_ = self.effect_, self.std_error_
            self.indirect_effect_ = self.indirect_std_error_ = self._per_exposure(np.zeros(1))
            self.mediator_effects_, self.mediator_std_errors_ = np.zeros((2, 0))
            self.identified_ = np.zeros(0, dtype=bool)
            return self
        data = self._prepare(X, y, sample_weight, ld)
        check_integer("n_chains", self.n_chains, 2)
        check_integer("max_draws", self.max_draws, 8)
        check_fraction("tol", self.tol)
        data.require_variants(4, "mediation")
        if data.n_variants < (wanted := len(self._mediators) + _SPARE_VARIANTS):
            warn(
                "few_variants_for_mediation",
                f"There are {data.n_variants} variants for "
                f"{counted(len(self._mediators), 'mediator')}. With fewer than {wanted}, the "
                "intervals can be too narrow. Add variants, or declare fewer mediators.",
            )
        with one_blas_thread():
            counts = [chosen[j].sum() for j in self._mediators if chosen]
            n_lacking = self._n_lacking or sum(n < FEWEST_INSTRUMENTS for n in counts)
            prior = _PRIOR_VARIANTS * max(n_lacking / _FEW_MEDIATORS, 1) ** 2
            parts, first = self._split(data, X_se, y, prior)
            if instrument_for is not None:
                errors = check_errors(
                    whole, X_se, self.trait_correlation, self.outcome_correlation, y
                )
                parts = self._by_own_instruments(data, whole, errors, chosen, first) or parts
        self._parts, self.identified_ = parts, np.isin(self._mediators, list(self._second))
        self._first_f = _mean_f(data, check_errors(data, X_se, None), data.exposures[0])
        if self._is_labelled and not self.identified_.all():
            warn("mediator_not_identified", self._why_unidentified())
        self._posteriors = [parts.total]
        self.p_value_ = self._per_exposure(np.array([parts.total.tail_probability()]))
        self.effect_, self.std_error_ = self._moments(parts.total)
        self.direct_effect_, self.direct_std_error_ = self._moments(parts.direct)
        self.indirect_effect_, self.indirect_std_error_ = self._moments(parts.indirect)
        return self

    def _moments(self, posterior: Mixture) -> list[Any]:
        return [self._per_exposure(np.array([value])) for value in (posterior.mean, posterior.std)]

    def _adopt(self, data: Data) -> Data:
        data.require_variants(len(data.exposures) + 1, "mediation")
        if len(data.exposures) > 1:
            raise ValueError(
                f"MediationMR takes one exposure; got {listing(data.trait_names(data.exposures))}. "
                "Fit each in turn, with the others among the covariates."
            )
        mediators = data.resolve("mediators", [] if self.mediators is None else self.mediators)
        if data.exposures[0] in mediators:
            raise ValueError(
                f"{listing(data.trait_names(data.exposures))} is both the exposure and a mediator. "
                "Remove it from mediators."
            )
        for mediator in mediators:
            try:
                orthogonalize(data.white_X[:, [data.exposures[0], mediator]])
            except CollinearError:
                raise ValueError(
                    f"The mediator {listing(data.trait_names([mediator]))} is zero, or a multiple "
                    "of the exposure, for every variant, so its effect cannot be told from the "
                    "exposure's. Remove it from X and from mediators."
                ) from None
        self._mediators, self.mediator_names_ = mediators, data.trait_names(mediators)
        self._weights = data.weights
        return super()._adopt(data)

    def _first_step(self, data: Data, mediators: Indices, X_se: Any, y: Any) -> FirstStep:
        others = np.setdiff1d(data.covariates, mediators)
        columns = np.concatenate([data.exposures, mediators, others])
        se, correlation = np.zeros_like(data.X), np.eye(len(columns))
        given = check_errors(data, X_se, self.trait_correlation, self.outcome_correlation, y)
        if given is not None:
            se = given.se[:, columns]
            if given.correlation is not None:
                correlation = given.correlation[np.ix_(columns, columns)]
        terms = curse_terms(data.X[:, columns[0]], se[:, 0])
        curse = data.whiten(se * np.outer(terms, correlation[0]))
        U, se = data.white_X[:, columns], se * np.sqrt(data.weights)[:, None]
        if se[:, 0].any():
            # The exposure's error as the correction has it: capped, and allowing for LD.
            noise = (1 - self.reliability_[columns[0]]) * (U[:, 0] @ U[:, 0])
            se[:, 0] *= np.sqrt(noise) / np.linalg.norm(se[:, 0])
        return first_step(Traits(U, se, correlation, curse), len(mediators))

    def _split(self, data: Data, X_se: Any, y: Any, prior: float) -> tuple[Parts, FirstStep]:
        """From the exposure's rows alone. It sets all that `ModelAveragingMR` does."""
        # The errors are corrected on X as it came, where their correlations are those stated.
        # Subtracting g x from the corrected columns then needs no account of its own.
        correction = self._correct(data, make_problem(data, True, None), X_se, y)
        # In this order, a seed gives the same draws however the mediators were listed.
        traits = data.white_X[:, self._mediators]
        order = np.argsort(np.abs(data.white_y @ traits) / column_norms(traits), kind="stable")
        mediators, as_given = self._mediators[order], np.argsort(order)
        first = self._first_step(data, mediators, X_se, y)
        versions = [
            _with_mediators_free(version, data, mediators, first.effects, prior)
            for version in _versions(data, correction)
        ]
        averaging = Averaging(
            [make_problem(version, True, None) for version in versions],
            data.weighted,
            None if correction is None else correction.spread(),
        )
        self._summarize(versions[0], averaging, self._sample(averaging), None)

        coef = self.coef_.copy()
        coef[data.exposures] -= first.effects @ coef[mediators]
        factor = 1.0 if correction is None else correction.inflation(coef, self.dispersion_) ** 0.5
        weighted_x = self.variant_weights_ * data.white_X[:, data.exposures[0]]
        influence = weighted_x * (data.white_y - data.white_X @ coef)
        self._posteriors = [Mixture(p.means, factor * p.deviations) for p in self._posteriors]
        parts = split_effect(
            self._posteriors,
            self._free_correlation(versions[0]),
            influence / (weighted_x @ data.white_X[:, data.exposures[0]]),
            first,
        )

        inclusion = np.ones(data.X.shape[1])
        inclusion[versions[0].covariates] = self.inclusion_probability_
        self.inclusion_probability_ = inclusion[data.covariates]
        self._set_coef(data, coef, data.covariates[self.inclusion_probability_ > 0.5])
        self._set_refit_heterogeneity(data)
        first = first.take(as_given)
        self.mediator_effects_ = first.effects
        self.mediator_std_errors_ = np.sqrt(np.diag(first.covariance))
        self._posteriors[1:] = [self._posteriors[1 + j] for j in as_given]
        return parts._replace(mediators=[parts.mediators[j] for j in as_given]), first

    def _by_own_instruments(
        self, data: Data, whole: Data, errors: TraitErrors | None, chosen: Rows, first: FirstStep
    ) -> Parts | None:
        """Replace what `_split` found, if any mediator has instruments. The rest stay as there."""
        exposure, name = data.exposures[0], data.trait_names(range(data.X.shape[1]))
        rows = share_out(whole, {j: chosen[j] for j in [exposure, *self._mediators]})
        if len(rows) == 1:
            return None
        is_own = np.isin(self._mediators, list(rows))
        others = data.trait_names(self._mediators[~is_own])
        seed = int(spawn_generator(self.random_state).integers(2**32))

        def build(j: int, is_final: bool) -> MediationMR:
            estimator = MediationMR(
                name[j],
                mediators=others if j == exposure else None,
                n_chains=self.n_chains,
                tol=self.tol if is_final else max(self.tol, 0.2),
                max_draws=self.max_draws,
                n_jobs=self.n_jobs,
                random_state=seed,
            )
            estimator._n_lacking = len(others)
            return estimator

        first = first.take(np.flatnonzero(is_own))
        effects, inverse, (own, *fits), scores = solve(whole, errors, rows, first.effects, build)
        standard_errors = np.array([fit.std_error_ for fit in fits])
        x = own.variant_weights_ * data.X[:, exposure]
        influence = x * scores / (x @ (data.X[:, exposure] * own._weights))
        parts = combine(own._posteriors[0], effects, inverse, standard_errors, influence, first)

        deviations = np.linalg.norm(inverse * np.append(own.std_error_, standard_errors), axis=1)
        for j, effect, error in list(zip(rows, effects, deviations, strict=True))[1:]:
            self._second[j] = _Step(
                effect, error, rows[j].sum(), _mean_f(whole, errors, j, rows[j])
            )
        self._compare_rows()
        coef, kept = np.zeros(len(name)), np.delete(np.arange(len(name)), list(rows)[1:])
        coef[kept], coef[list(rows)[1:]] = own.coef_, effects[1:]
        coef[exposure] += effects[0] - own.effect_
        inclusion = pd.Series(own.inclusion_probability_, own.covariate_names_)
        self.inclusion_probability_ = inclusion.reindex(self.covariate_names_).fillna(1).to_numpy()
        self._set_coef(data, coef, data.covariates[self.inclusion_probability_ > 0.5])
        for attribute in _OF_THE_CHAINS:
            setattr(self, attribute, getattr(own, attribute))
        return parts if own._parts is None else parts.with_others(own._parts, is_own)

    def _compare_rows(self) -> None:
        """Warn if the exposure's rows give a mediator another effect than its own rows do."""
        for j, found in zip(self._mediators, self._posteriors[1:], strict=True):
            if own := self._second.get(j):
                z = (found.mean - own.estimate) / np.hypot(found.std, own.std_error)
                if two_sided_p(z, None) < _CHANCE / len(self._second):
                    name = self.mediator_names_[list(self._mediators).index(j)]
                    warn(
                        "mediator_rows_disagree",
                        f"The exposure's variants suggest an effect of {name} on the outcome of "
                        f"{found.mean:.2g}, but its own instruments give {own.estimate:.2g}, "
                        f"which is used. {name} may be a marker of another pathway, or some of the "
                        "variants may be pleiotropic.",
                    )

    def _why_unidentified(self) -> str:
        lacking = [
            n for n, own in zip(self.mediator_names_, self._identified, strict=True) if not own
        ]
        flag = for_shell("--instruments-for", self._exposure_name, *self.mediator_names_)
        return (
            f"The part through {joined(lacking)} is not identified: that takes at least "
            f"{FEWEST_INSTRUMENTS} instruments of a mediator's own. The total still stands. To "
            f"add them, run harmonize again with {flag}."
        )

    @property
    def _exposure_name(self) -> str:
        return self._table(self._exposures, []).index[0]

    @property
    def _identified(self) -> Mask:
        return np.isin(getattr(self, "_mediators", []), list(self._second))

    def _per_exposure(self, values: Floats) -> Any:
        """The total effect's entry: the sampler also reports on the mediators' coefficients."""
        return super()._per_exposure(values[:1])

    def _free_correlation(self, version: Data) -> Floats:
        """The posterior correlation of the total effect and the mediators' coefficients."""
        basis, to_coef = orthogonalize(version.white_X[:, version.exposures])
        loadings = to_coef @ (basis.T @ version.white_X[:, version.covariates])
        shifts = (self._delta - self._delta.mean(axis=0)) @ loadings.T
        covariance = self.dispersion_ * to_coef @ to_coef.T + shifts.T @ shifts / len(shifts)
        deviations = np.sqrt(np.diag(covariance))
        return covariance / np.outer(deviations, deviations)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the total effect, its parts and the share mediated.

        The direct and indirect effects add up to the total, and the mediators' parts to the
        indirect effect. There is no share if the total may be zero or the parts oppose.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        DataFrame
            The rows are ``"total"``, ``"direct"``, ``"indirect"``, each mediator, and ``"share
            mediated"``. As a trait may have one of those names, choose rows by ``role``: ``total``,
            ``direct``, ``indirect``, ``mediator`` or ``share``. The other columns are ``estimate``,
            ``std_error``, ``ci_lower``, ``ci_upper``, ``p_value``, ``note`` and ``identified``.
            Given ``instrument_for``, a row that is not identified has no interval. The share's
            interval is Fieller's, and may reach beyond 0 and 1.
        """
        return self._summary(level, self._is_labelled)

    def _summary(self, level: float, is_strict: bool) -> pd.DataFrame:
        check_is_fitted(self)
        check_fraction("level", level)
        parts, share = self._parts, [np.nan] * len(_NUMBERS)
        if parts is None:
            total = _describe(self._posteriors[0], level)
            rows, note = [total, total, [0, 0, 0, 0, np.nan]], "No mediator was declared."
        else:
            posteriors = [parts.total, parts.direct, parts.indirect, *parts.mediators]
            rows = [_describe(posterior, level) for posterior in posteriors]
            if not (note := _why_no_share(parts, self.mediator_names_, level)):
                share = [*parts.share(level), parts.indirect.tail_probability()]
        effects = ["total", "direct", "indirect"]
        index = pd.Index([*effects, *self.mediator_names_, "share mediated"], name="effect")
        table = pd.DataFrame([*rows, share], index, _NUMBERS)
        table.insert(0, "role", [*effects, *["mediator"] * len(self.mediator_names_), "share"])
        is_split = bool(self._identified.all())
        table["note"] = [*[""] * len(rows), note]
        table["identified"] = known = np.r_[True, is_split, is_split, self._identified, is_split]
        table.loc[~known & (is_strict | (table["role"] == "mediator")), "note"] = "not identified"
        if is_strict and not is_split:
            table.loc[~known, _NUMBERS[1:]] = table.iloc[-1, 1] = np.nan
        return table

    def steps(self, level: float = 0.95) -> pd.DataFrame:
        """Return the two steps through each mediator.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        DataFrame
            By ``mediator`` and ``step``: ``"first"`` for the exposure's effect on it, and
            ``"second"`` for its own on the outcome, which is NaN if it is not identified. The
            columns are ``estimate``, ``std_error``, ``n_instruments``, their mean ``f``,
            ``ci_lower`` and ``ci_upper``.
        """
        check_is_fitted(self)
        check_fraction("level", level)
        rows = []
        for place, j in enumerate(self._mediators):
            first = self.mediator_effects_[place], self.mediator_std_errors_[place]
            rows.append(_Step(*first, self.n_variants_, self._first_f))
            rows.append(self._second.get(j, _Step(np.nan, np.nan, 0, np.nan)))
        labels = [self.mediator_names_, ["first", "second"]]
        index = pd.MultiIndex.from_product(labels, names=["mediator", "step"])
        table = pd.DataFrame(rows, index, list(_Step._fields))
        reach = ndtri((1 + level) / 2) * table["std_error"]
        return table.assign(ci_lower=table["estimate"] - reach, ci_upper=table["estimate"] + reach)


def _chosen(data: Data, instrument_for: Any) -> Rows:
    """Each column's instruments, among the variants of positive weight."""
    cells, names = as_pandas(instrument_for), data.trait_names(range(data.X.shape[1]))
    if np.shape(cells) != data.kept.shape or not data.weighted:
        raise ValueError("instrument_for needs one entry for each variant, and sample_weight.")
    check_aligned("instrument_for", cells, data.labels)
    sets = instrument_sets(pd.DataFrame({"instrument_for": np.asarray(cells, object)}), names) or {}
    if (exposure := names[data.exposures[0]]) not in sets:
        raise ValueError(f"instrument_for names the exposure {exposure!r} for no variant.")
    return {j: (data.kept & sets.get(name, False))[data.kept] for j, name in enumerate(names)}


def _mean_f(data: Data, errors: TraitErrors | None, j: int, rows: Any = slice(None)) -> float:
    if errors is None or not errors.se[rows, j].all():
        return np.nan
    return float(np.mean((data.X[rows, j] / errors.se[rows, j]) ** 2))


def _versions(data: Data, correction: Correction | None) -> list[Data]:
    if correction is None:
        return [data]
    return [correction.corrected(correction.stated), correction.corrected(correction.cohort)]


def _with_mediators_free(
    version: Data, data: Data, mediators: Indices, effects: Floats, worth: float
) -> Data:
    """Whitened rows in which each mediator, less the exposure's effect on it, is always included.

    The sampler always includes its exposures, so the mediators join them. A further row for each
    holds its prior, whose width is set by what the exposure leaves of the mediator in ``data``.
    """
    X = version.white_X.copy()
    X[:, mediators] -= X[:, data.exposures] * effects
    x, traits = data.white_X[:, data.exposures], data.white_X[:, mediators]
    spread = column_norms(traits - x @ (x.T @ traits) / (x.T @ x))
    prior = np.zeros((len(mediators), X.shape[1]))
    prior[:, mediators] = np.diag(spread * np.sqrt(worth / data.n_variants))
    y = np.append(version.white_y, np.zeros(len(mediators)))
    return read_data(np.vstack([X, prior]), y, None, np.append(data.exposures, mediators))


def _describe(posterior: Mixture, level: float) -> list[float]:
    ends = map(posterior.quantile, [(1 - level) / 2, (1 + level) / 2])
    return [posterior.mean, posterior.std, *ends, posterior.tail_probability()]


def _why_no_share(parts: Parts, names: list[str], level: float) -> str:
    if parts.total.tail_probability() >= 1 - level:
        return "The total effect may be zero, so no share of it is given."
    if parts.direct.mean * parts.indirect.mean < 0:
        return "The direct and indirect effects have opposite signs, so no share is given."
    opposed = [
        name
        for name, part in zip(names, parts.mediators, strict=True)
        if part.mean * parts.total.mean < 0 and part.tail_probability() < 1 - level
    ]
    if opposed:
        return f"The part through {listing(opposed)} opposes the total, so no share is given."
    return ""
