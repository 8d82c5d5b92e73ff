"""What only one method has to say. Each function is named in that method's row of `METHODS`.

Like the table, this imports no library, so that the command's help is prompt.
"""

import math
from collections.abc import Iterator
from typing import Any

from .._findings import Finding
from .._utils.messages import counted
from .._utils.wording import names, state_p

Lines = Iterator[tuple[str, str]]  # For the table of diagnostics: a label and a text.


def _exposures(fit: Any) -> list[str]:
    return [fit.exposure] if isinstance(fit.exposure, str) else list(fit.exposure)


def _each(value: Any) -> list[float]:
    """A fitted attribute has one value for each exposure."""
    return [value] if isinstance(value, float) else list(value)


def describe_averaging(fit: Any) -> str:
    return (
        "Model averaging gives the posterior mean, with an equal-tailed interval, from Bayesian "
        f"averaging over subsets of {counted(len(fit.covariate_names_), 'covariate')}, with the "
        "exposure always included and unshrunk and over-dispersion estimated "
        f"({fit.n_chains} chains of {fit.n_draws_:,} draws); its p is twice the posterior "
        "probability of the opposite sign."
    )


def describe_total(fit: Any) -> str:
    text = "The total effect is from model averaging without the near copies."
    if getattr(fit, "mediator_names_", None):
        text = (
            "A mediator's part is the exposure's effect on it, from a regression on the exposure's "
            "instruments that resists pleiotropy, times its own effect on the outcome. The total "
            "is the sum of the direct effect and the parts, and its interval carries every error."
        )
        if fit._identified.any():
            text += (
                " We estimated the direct effect and each mediator's effect by model averaging on "
                "that trait's own instruments, after subtracting the other traits' parts."
            )
        if not fit._identified.all():
            text += (
                " A mediator without instruments of its own was kept in every model on the "
                "exposure's instruments, which identifies the total but not its parts."
            )
    return text


def describe_thinning(fit: Any) -> str:
    return (
        "Data thinning selected covariates and estimated the effect on independent parts of the "
        f"data, averaged over {fit.n_splits_:,} splits."
    )


def describe_median(fit: Any) -> str:
    return f"The multivariable median's standard error is from {fit.n_bootstrap:,} bootstrap draws."


def check_chains(fit: Any) -> Lines:
    yield (
        "Model averaging's chains",
        f"R-hat {max(_each(fit.r_hat_)):.3f}, effective sample size "
        f"{min(_each(fit.effective_sample_size_)):,.0f}, Monte Carlo error "
        f"{max(_each(fit.mc_error_)):.2g}",
    )


def check_intercept(fit: Any) -> Lines:
    first, *others = _exposures(fit)
    yield (
        f"Egger intercept, oriented to {first}" if others else "Egger intercept",
        f"{fit.intercept_:.2g} (SE {fit.intercept_std_error_:.2g}), "
        f"{state_p(fit.intercept_p_value_)}",
    )


def check_removed(fit: Any) -> Lines:
    yield "Removed by MR-Lasso", names(sorted(fit.invalid_variants_), 4)


def doubt_confidence_sets(fit: Any, level: float, binary: bool) -> Iterator[Finding]:
    def shown(end: float) -> str:
        if binary:
            end = math.exp(end) if end < 700 else math.inf
        return f"{end:.3g}"

    code, exposures, found = (
        "confidence_set_not_an_interval",
        _exposures(fit),
        fit.confidence_set(level),
    )
    for name, parts in zip(exposures, found if isinstance(found, list) else [found], strict=True):
        subject = f"Its confidence set for {name}" if exposures[1:] else "Its confidence set"
        if len(parts) > 1:
            ranges = "; ".join(f"{shown(lower)} to {shown(upper)}" for lower, upper in parts)
            yield Finding(
                code,
                f"{subject} has {len(parts)} parts ({ranges}), as groups of variants support "
                "different effects. The interval shown spans them all.",
            )
        elif any(map(math.isinf, parts.flat)):
            yield Finding(code, f"{subject} is unbounded: every variant may be invalid.")
