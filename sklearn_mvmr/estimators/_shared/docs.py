"""Docstring passages that several estimators share."""

import inspect
import re
import textwrap
from typing import Any, TypeVar

Documented = TypeVar("Documented")

PASSAGES = {
    "exposure": """\
exposure : int, str or list of them, default=0
    The column of ``X`` that holds the exposure, by index or name. It is never penalised.""",
    "covariates": """\
covariates : list of int or str, default=None
    The covariates to adjust for, such as another fit's ``selected_``. ``None`` means all.""",
    "inference": """\
model : {"auto", "random", "fixed"}, default="auto"
    ``"random"`` multiplies the fixed-effect standard errors by ``max(1, sqrt(Q / df))``.
    ``"auto"`` does so from four variants up.
distribution : {"normal", "t"}, default="normal"
    For intervals and p-values.""",
    "penalty": """\
standardize : bool, default=True
    Multiply each covariate's penalty by its norm after whitening and projecting out the
    exposures. A trait's units then do not matter, and with ``sample_weight``, ``alpha`` is a
    threshold on z-scores.
{penalty_factor}""",
    "penalty_factor": """\
penalty_factor : array-like or dict, default=None
    Multiplies each covariate's penalty; 0 forces it in. Give one value for each covariate, one
    for each column of ``X`` (0 for exposures), or a dict by name or index, with 1 for the rest.""",
    "alphas": """\
alphas : int or array-like, default=100
    The size of the grid, or its values.""",
    "eps": """\
eps : float, default=None
    The ratio of the grid's ends. ``None`` is 1e-4 with more than two variants for each column
    of ``X``, and otherwise 1e-2.""",
    "tuning": """\
cv : int, splitter or iterable of (train, test), default=10
    An integer draws `~sklearn_mvmr.model_selection.VariantKFold` folds, and is lowered if the
    variants cannot fill that many; ``n_splits_`` is the number used. ``None`` is the default.
target : {"mse", "projected", "projected_once"}, default="mse"
    The held-out loss: the paper's (a), its (b), or (b) as the authors ran it.
rule : {"min", "1se"}, default="min"
    Take the alpha of least mean loss, or the largest within one standard error of that. Folds
    that hold out the same variants again, as a repeated splitter's do, do not shrink that error.
n_repeats : int, default=1
    Draw the folds this many times, and take the mean of the alphas chosen. Needs an integer ``cv``.
n_jobs : int, default=None
    The number of joblib workers, threads by default. It does not affect the result.
random_state : int, RandomState or None, default=None
    Seeds the folds of an integer ``cv``.""",
    "attributes": """\
effect_ : float, or ndarray for a list of exposures
    The causal effect of the exposure.
coef_ : ndarray of shape (n_traits,)
    A coefficient for each column of ``X``, zero where it is left out.
selected_ : ndarray of int
    The columns of the covariates in the model.
selected_names_ : list of str
    Their names. Use these with another data set, whose columns may be in another order.
n_variants_ : int
    The number of variants with a positive weight.""",
    "inference_attributes": """\
std_error_, p_value_ : float, or ndarray for a list of exposures
    The effect's standard error and two-sided p-value.
q_, q_p_value_ : float
    Cochran's Q for the residuals, and its p-value (NaN without ``sample_weight``).
df_resid_ : int
    The degrees of freedom of Q.""",
    "lone_exposure": """\
exposure : int, str or list of them, default=0
    The column of ``X`` that holds the exposure, by index or name. Several are taken one at a
    time, with a warning.""",
    "bootstrap": """\
n_bootstrap : int, default=1000
    The number of draws. Without ``sample_weight``, their SD is estimated from the residuals.
random_state : int, RandomState or None, default=None
    Seeds the bootstrap.""",
    "univariable_attributes": """\
{attributes}
std_error_, p_value_ : float, or ndarray for a list of exposures
    The effect's standard error and two-sided p-value.
q_, q_p_value_, df_resid_ : float, float, int
    Cochran's Q of IVW.""",
    "selection_model": """\
model : {"auto", "random", "fixed"}, default="auto"
    ``"random"`` multiplies the variances by ``max(1, Q / df)``, and ``"auto"`` does so from four
    variants up. Q is that of the model with every covariate, which the selection has not lowered,
    if there are at least five more variants than traits; otherwise the selected model's.""",
    "selection_attributes": """\
std_error_, p_value_ : float, or ndarray for a list of exposures
    The refit's standard error, which ignores the selection, and the two-sided p-value, which
    allows for it. Take the interval from `conf_int`.
q_, q_p_value_, df_resid_ : float, float, int
    Cochran's Q of the selected model.
dispersion_ : float
    The factor by which the variances were multiplied.
alpha_ : float
    ``alpha``, raised if it would leave the refit no residual degree of freedom.""",
    "tuning_attributes": """\
alpha_ : float
    The alpha chosen, raised if it would leave no residual degree of freedom.
alphas_ : ndarray of shape (n_alphas,)
    The grid, decreasing.
loss_path_ : ndarray of shape (n_alphas, n_folds)
    The held-out losses, repeat after repeat.
n_splits_ : int
    The number of folds in each repeat.""",
    "tol": """\
tol : float, default=0.025
    Go on until the Monte Carlo error of the effect and of its 95% interval's ends is below this
    many standard errors.""",
    "ensemble_attributes": """\
covariate_names_ : list of str
    The columns of ``X`` other than the exposures, in their order.
reliability_ : ndarray of shape (n_traits,)
    The share of each column of ``X`` that is signal and not error; NaN without ``X_se``.
variant_weights_ : ndarray of shape (n_variants,)
    The factors, averaging 1, by which outlying variants were weighted down; ones without ``X_se``.
dispersion_ : float
    The factor by which the residual variance exceeds ``1 / sample_weight``; at least 1.
q_, q_p_value_, df_resid_ : float, float, int
    Cochran's Q of multivariable IVW on ``selected_``; NaN if that cannot be fitted.
mc_error_ : float, or ndarray for a list of exposures
    The largest Monte Carlo standard error of the effect and of its 95% interval's ends.""",
    "X_se": """\
X_se : array-like of shape (n_variants, n_traits), default=None
    The standard errors of ``X``, with which the error in every trait is corrected for. A trait
    whose column is all NaN is taken as exact, with a warning. Without them, all are, and noisy
    covariates bias the effect.""",
    "error_correlations": """\
trait_correlation : array-like of shape (n_traits, n_traits), default=None
    The correlation of the errors in ``X``: zero for traits from separate samples, and about the
    phenotypic correlation for traits from one. A labelled matrix is matched by name. If it also
    has a row with the name of ``y``, that row is the default ``outcome_correlation``.
outcome_correlation : array-like of shape (n_traits,), default=None
    The correlation of each trait's errors with the outcome's, which overlapping samples cause.
    ``None`` means no overlap.""",
    "data": """\
X : array-like of shape (n_variants, n_traits)
    The variants' associations with the exposures and the covariates.
y : array-like of shape (n_variants,)
    Their associations with the outcome.
sample_weight : array-like of shape (n_variants,), default=None
    ``1 / se_outcome**2``. Zero leaves a variant out. ``None`` means equal weights of
    unknown scale.""",
    "ld": """\
ld : array-like of shape (n_variants, n_variants), default=None
    The variants' signed correlations, for the same effect alleles as ``X``. A labelled frame is
    matched to the index of ``X``.""",
    "groups": """\
groups : array-like of shape (n_variants,), default=None
    Labels, such as loci, of variants that must be held out together.""",
    "self": """\
Returns
-------
self
    The fitted estimator.""",
}


def _expand(text: str) -> str:
    return re.sub(
        r"^( *)\{(\w+)\}$",
        lambda match: textwrap.indent(_expand(PASSAGES[match[2]]), match[1]),
        text,
        flags=re.MULTILINE,
    )


def shared_docs(documented: Documented) -> Documented:
    """Replace each ``{name}`` line of the docstring with that passage.

    A ``fit`` that does not list its parameters gets the passage for each.
    """
    target: Any = documented
    text = target.__doc__ or ""
    if target.__name__ == "fit" and "{data}" not in text:
        names = ["data", *list(inspect.signature(target).parameters)[4:]]
        lines = "".join(f"{{{name}}}\n" for name in names)
        text = f"{inspect.cleandoc(text)}\n\nParameters\n----------\n{lines}\n{{self}}\n"
    target.__doc__ = _expand(text)
    return documented
