"""How the analysis was done, in sentences for a paper's methods section."""

from collections.abc import Iterator

from .._utils.messages import counted
from .._utils.wording import names
from ..analysis._summary import Summary
from ..io._instruments import without_instruments
from . import _answer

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


def paragraphs(summary: Summary) -> list[str]:
    parts = [_estimation(summary), _regressions(summary), [_ASSUMPTIONS, *_robustness(summary)]]
    return [text for part in parts if (text := " ".join(part))]


def _estimation(summary: Summary) -> Iterator[str]:
    inputs = summary.inputs
    kind = "summary" if inputs.simulated_effect is None else "simulated summary"
    opening = f"We analysed {kind} statistics for {counted(len(inputs.data.X), 'genetic variant')}"
    if summary.is_single_variant:
        yield (
            f"{opening}. The estimate of the total effect is the Wald ratio, its association with "
            f"{inputs.data.outcome} over that with {inputs.exposures[0]}, with the first-order "
            "standard error."
        )
        return
    yield (
        f"{opening}, weighted by the inverse variance of their associations with "
        f"{inputs.data.outcome} and "
        f"{'taken as uncorrelated' if inputs.ld is None else 'allowing for their correlation'}."
    )
    yield from _instruments(summary)
    if (r2 := inputs.data.settings.get("proxy_r2")) and summary.inputs.traits_noted("proxies"):
        yield f"Where a GWAS lacked one, a proxy at r² ≥ {r2} stood in for it if there was any."
    yield from _question(summary)
    if inputs.covariates:
        yield from _descriptions(summary, "main")
        yield from _correction(summary)
    elif summary.correction:
        yield (
            "It is from debiased inverse-variance weighting, which corrects for sampling error in "
            "the associations with the exposure, and allows for over-dispersion."
        )


def _question(summary: Summary) -> Iterator[str]:
    roles = summary.roles
    if (threshold := summary.settings.p_threshold) is not None:
        yield f"We kept those associated with the exposure at p ≤ {threshold:g}."
    for exposure in summary.inputs.exposures:
        effect = _answer.which_effect(summary, exposure)
        yield f"The main estimate is the {effect[0].lower()}{effect[1:]}."
    if roles.near_copies:
        yield (
            "A covariate counted as a near copy if the weighted correlation of its associations "
            "with the exposure's, less sampling error, was at least 0.8 in size."
        )
    if roles.mediators and roles.is_auto:
        yield (
            "The mediators were the covariates that Mendelian randomization in both directions "
            "placed downstream of the exposure."
        )
    if summary.total is not None:
        yield "The other adjusted estimates hold every covariate fixed, and are direct effects."


def _regressions(summary: Summary) -> Iterator[str]:
    if summary.inputs.covariates:
        yield from _selection(summary)
    if (n_variants := len(summary.data.X)) > 1:
        effects = "fixed effects" if n_variants < 4 else "multiplicative random effects"
        yield f"Inverse-variance weighted (IVW) fits use {effects}."


def _robustness(summary: Summary) -> Iterator[str]:
    def done(*sections: str) -> str:
        return ", ".join(one.label for one in summary.fitted.values() if one.section in sections)

    inputs = summary.inputs
    if not summary.has_other_traits:
        if methods := done("univariable", "sensitivity"):
            yield f"The sensitivity analyses were: {methods}."
    else:
        if methods := done("sensitivity"):
            others = "selected covariates" if inputs.covariates else "other exposures"
            yield f"Sensitivity analyses ({methods}) adjust for the {others}."
        if methods := done("univariable"):
            yield f"The univariable methods ({methods}) adjust for no other trait."
    yield from _descriptions(summary, "sensitivity", "univariable")
    assessed = []
    if summary.strength is not None:
        conditional = " and conditional F" if len(summary.strength) > 1 else ""
        assessed.append(f"instrument strength by F{conditional}")
    if summary.selection.model.df_resid_:
        assessed.append("heterogeneity by Cochran's Q and I²")
    assessed += [one.method.assesses for one in summary.fitted.values() if one.method.assesses]
    if summary.presso is not None:
        assessed.append(f"outliers by MR-PRESSO ({summary.presso_draws:,} simulations)")
    if any(direction.reading for direction in summary.directions.values()):
        assessed.append("the direction of effect by the Steiger test")
    if summary.outcome_first:
        assessed.append(
            "reverse causation by refitting without the instruments that are stronger for the "
            "outcome than for the exposure (Steiger filtering)"
        )
    if assessed:
        yield f"We assessed {'; '.join(assessed)}."


def _instruments(summary: Summary) -> Iterator[str]:
    data, settings = summary.data, summary.data.settings
    if (threshold := settings.get("p_threshold")) is None:
        return
    owners = settings.get("selected_for", [])
    if "instrument_for" in data.variants:  # The other traits' instruments were not used.
        exposures = summary.inputs.exposures
        lacking = without_instruments(data.variants, settings, exposures, list(data.X.columns))
        owners = [name for name in exposures if name not in lacking]
    text = f"They were chosen at p ≤ {threshold} for {names(owners)}"
    window = f"within {settings.get('distance_kb') or 0:,g} kb"
    if settings.get("clump_r2") is not None:
        text += f", and clumped at r² ≤ {settings['clump_r2']} {window}"
    elif settings.get("distance_kb"):
        text += f", and pruned by distance to one {window}"
    yield f"{text}."
    if summary.has("instruments_pruned"):
        yield "Where instruments of two exposures shared a locus, we kept the stronger."


def _descriptions(summary: Summary, *sections: str) -> Iterator[str]:
    for result in summary.fitted.values():
        if result.method.describe and result.method.section in sections:
            yield result.method.describe(result.fit)


def _correction(summary: Summary) -> Iterator[str]:
    inputs = summary.inputs
    subject = "These fits"
    if not summary.correction:
        yield f"{subject} took the associations with the traits as exact."
        return
    overlap = summary.overlap
    errors = "without a known correlation between those errors"
    if inputs.trait_correlation is not None:
        errors = "using the correlations of those errors with each other"
        if overlap.correlation is not None:
            errors += " and with the outcome's, which allows for overlapping samples"
    yield (
        f"{subject} corrected for sampling error in the associations with the traits by regression "
        f"calibration, {errors}, and gave less weight to outlying variants."
    )
    if inputs.is_correlation_given:
        yield "We supplied those correlations; they were not estimated in harmonising."
    if exact := inputs.without_se:
        yield f"Associations without standard errors ({names(exact)}) were taken as exact."


def _selection(summary: Summary) -> Iterator[str]:
    inputs, settings, selection = summary.inputs, summary.settings, summary.selection
    if selection.lasso is not None:
        tuning = "was fixed in advance"
        if summary.selection.is_tuned:
            tuning = (
                f"was the mean over {counted(settings.repeats, 'repeat')} of "
                f"{selection.lasso.n_splits_}-fold cross-validation"
                f"{' by locus' if selection.is_by_locus else ''}, each "
                f"{'minimising' if settings.rule == 'min' else 'taking the one-SE rule on'} the "
                f"{_TARGETS[settings.target]}"
            )
        yield (
            "Reg is the lasso of Grant and Burgess (Biostatistics, doi:10.1093/biostatistics/"
            f"kxaa045), which penalises the covariates and not the exposure; its penalty {tuning}. "
            "Post-reg refits the selected covariates by multivariable inverse-variance weighting."
        )
    if inputs.selection is not None and selection.source == "selection data":
        yield (
            "The three-sample estimate refits the covariates selected on a separate data set of "
            f"{counted(len(inputs.selection.X), 'variant')}."
        )
    if selection.source == "averaging":
        yield "The selected covariates are those with an inclusion probability over a half."
