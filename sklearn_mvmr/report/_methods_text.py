"""How the analysis was done, in sentences for a paper's methods section."""

from collections.abc import Iterator
from typing import Any

from .._utils.messages import counted
from ..analysis import _errors, _notes
from ..analysis._results import Results
from ..analysis._variants import loci
from ..analysis._wording import names

_TARGETS = {
    "mse": "weighted squared error",
    "projected": "weighted squared error with the exposure projected out of each fold",
    "projected_once": "weighted squared error with the exposure projected out beforehand",
}
_ASSUMPTIONS = (
    "Mendelian randomization assumes that the variants predict the exposure (relevance), share no "
    "cause with the outcome (independence), and affect the outcome only through the exposure or "
    "the traits adjusted for (exclusion restriction)."
)


def paragraphs(results: Results) -> list[str]:
    parts = [_estimation(results), _regressions(results), [_ASSUMPTIONS, *_robustness(results)]]
    return [text for part in parts if (text := " ".join(part))]


def _estimation(results: Results) -> Iterator[str]:
    inputs = results.inputs
    opening = (
        f"We analysed {'simulated ' * (inputs.simulated_effect is not None)}summary statistics for "
        f"{counted(len(inputs.data.X), 'genetic variant')}"
    )
    if results.is_single_variant:
        yield (
            f"{opening}. The estimate is the Wald ratio, its association with "
            f"{inputs.data.outcome} over that with {inputs.exposures[0]}, with the first-order "
            "standard error."
        )
        return
    yield (
        f"{opening}, weighted by the inverse variance of their associations with "
        f"{inputs.data.outcome} and "
        f"{'taken as uncorrelated' if inputs.ld is None else 'allowing for their correlation'}."
    )
    yield from _instruments(inputs.data.settings)
    if (r2 := inputs.data.settings.get("proxy_r2")) and _notes.traits_noted(inputs.data, "proxies"):
        yield f"Where a GWAS lacked one, a proxy at r² ≥ {r2} stood in for it if there was any."
    if inputs.covariates:
        yield from _averaging(results)


def _regressions(results: Results) -> Iterator[str]:
    if results.inputs.covariates:
        yield from _selection(results)
    if (n_variants := len(results.inputs.data.X)) > 1:
        effects = "fixed effects" if n_variants < 4 else "multiplicative random effects"
        yield f"Inverse-variance weighted (IVW) fits use {effects}."


def _robustness(results: Results) -> Iterator[str]:
    def done(*sections: str) -> str:
        run = [m for name, m in results.methods.items() if name in results.fits]
        return ", ".join(method.label for method in run if method.section in sections)

    inputs = results.inputs
    if inputs.data.X.shape[1] == 1:
        if methods := done("univariable", "sensitivity"):
            yield f"The sensitivity analyses were: {methods}."
    else:
        if methods := done("sensitivity"):
            others = "selected covariates" if inputs.covariates else "other exposures"
            yield f"Sensitivity analyses ({methods}) adjust for the {others}."
        if methods := done("univariable"):
            yield f"The univariable methods ({methods}) adjust for no other trait."
    if "mv_median" in results.fits:
        draws = results.fits["mv_median"].n_bootstrap
        yield f"The multivariable median's standard error is from {draws:,} bootstrap draws."
    assessed = []
    if results.strength is not None:
        conditional = " and conditional F" * (len(results.strength) > 1)
        assessed.append(f"instrument strength by F{conditional}")
    if results.model.df_resid_:
        assessed.append("heterogeneity by Cochran's Q and I²")
    if "mv_egger" in results.fits:
        assessed.append("directional pleiotropy by the MR-Egger intercept")
    if results.presso is not None:
        assessed.append(f"outliers by MR-PRESSO ({results.presso_draws:,} simulations)")
    if results.steiger:
        assessed.append("the direction of effect by the Steiger test, which removed no variant")
    if assessed:
        yield f"We assessed {'; '.join(assessed)}."


def _instruments(settings: dict[str, Any]) -> Iterator[str]:
    if (threshold := settings.get("p_threshold")) is None:
        return
    text = f"They were chosen at p ≤ {threshold} for {names(settings.get('selected_for', []))}"
    window = f"within {settings.get('distance_kb') or 0:,g} kb"
    if settings.get("clump_r2") is not None:
        text += f", and clumped at r² ≤ {settings['clump_r2']} {window}"
    elif settings.get("distance_kb"):
        text += f", and pruned by distance to one {window}"
    yield f"{text}."


def _averaging(results: Results) -> Iterator[str]:
    inputs, averaging = results.inputs, results.fits["model_averaging"]
    yield (
        "The main estimate is the posterior mean, with an equal-tailed interval, from Bayesian "
        f"averaging over subsets of {counted(len(inputs.covariates), 'covariate')}, with the "
        "exposure always included and unshrunk and over-dispersion estimated "
        f"({averaging.n_chains} chains of {averaging.n_draws_:,} draws); its p is twice the "
        "posterior probability of the opposite sign."
    )
    if thinning := results.fits.get("data_thinning"):
        yield (
            "Data thinning selected covariates and estimated the effect on independent parts "
            f"of the data, averaged over {thinning.n_splits_:,} splits."
        )
    yield from _correction(results, "Both" if thinning else "It")


def _correction(results: Results, subject: str) -> Iterator[str]:
    inputs = results.inputs
    if not results.is_corrected:
        yield f"{subject} took the associations with the traits as exact."
        return
    overlap = _errors.overlap(results)
    errors = "without a known correlation between those errors"
    if inputs.trait_correlation is not None:
        errors = "using the correlations of those errors with each other"
        if overlap.correlation is not None:
            errors += " and with the outcome's, which allows for overlapping samples"
    yield (
        f"{subject} corrected for sampling error in the associations with the traits by regression "
        f"calibration, {errors}, and gave less weight to outlying variants."
    )
    if exact := inputs.without_se:
        yield f"Associations without standard errors ({names(exact)}) were taken as exact."


def _selection(results: Results) -> Iterator[str]:
    inputs, settings, fits = results.inputs, results.settings, results.fits
    if "post_reg" in fits:
        tuning = "was fixed in advance"
        if results.is_tuned:
            tuning = (
                f"was the mean over {counted(settings.repeats, 'repeat')} of "
                f"{fits['post_reg'].n_splits_}-fold cross-validation"
                f"{'' if loci(inputs.data.variants) is None else ' by locus'}, each "
                f"{'minimising' if settings.rule == 'min' else 'taking the one-SE rule on'} the "
                f"{_TARGETS[settings.target]}"
            )
        yield (
            "Reg is the lasso of Grant and Burgess (Biostatistics, doi:10.1093/biostatistics/"
            f"kxaa045), which penalises the covariates and not the exposure; its penalty {tuning}. "
            "Post-reg refits the selected covariates by multivariable inverse-variance weighting."
        )
    if inputs.selection is not None and "three_sample" in fits:
        yield (
            "The three-sample estimate refits the covariates selected on a separate data set of "
            f"{counted(len(inputs.selection.X), 'variant')}."
        )
    if results.selected_by == results.lead:
        yield "The selected covariates are those with an inclusion probability over a half."
