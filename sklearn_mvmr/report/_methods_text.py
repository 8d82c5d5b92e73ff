"""How the analysis was done, in sentences for a paper's methods section."""

from collections.abc import Iterator

from .._utils.messages import counted
from .._utils.wording import names
from ..analysis._direction import directions
from ..analysis._rows import loci
from ..analysis._summary import Summary
from ..io._instruments import without_instruments
from . import _answer, _verdict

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
    parts = [_estimation(summary), _verdict.method(summary), _regressions(summary)]
    parts.append(iter([_ASSUMPTIONS, *_robustness(summary)]))
    return [text for part in parts if (text := " ".join(part))]


def _estimation(summary: Summary) -> Iterator[str]:
    plan = summary.plan
    kind = "summary" if plan.simulated_effect is None else "simulated summary"
    opening = f"We analysed {kind} statistics for {counted(len(plan.data.X), 'genetic variant')}"
    if summary.is_single_variant:
        yield (
            f"{opening}. The estimate of the total effect is the Wald ratio, its association with "
            f"{plan.data.outcome} over that with {plan.exposures[0]}, with the first-order "
            "standard error."
        )
        return
    yield (
        f"{opening}, weighted by the inverse variance of their associations with "
        f"{plan.data.outcome} and "
        f"{'taken as uncorrelated' if plan.ld is None else 'allowing for their correlation'}."
    )
    yield from _instruments(summary)
    if (r2 := plan.data.settings.get("proxy_r2")) and summary.plan.traits_noted("proxies"):
        yield f"Where a GWAS lacked one, a proxy at r² ≥ {r2} stood in for it if there was any."
    yield from _question(summary)
    if plan.covariates:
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
    for exposure in summary.plan.exposures:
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
    if summary.has_total and summary.parts is None:
        yield "The other adjusted estimates hold every covariate fixed, and are direct effects."


def _regressions(summary: Summary) -> Iterator[str]:
    if summary.plan.covariates:
        yield from _selection(summary)
    if (n_variants := len(summary.data.X)) > 1:
        effects = "fixed effects" if n_variants < 4 else "multiplicative random effects"
        yield f"Inverse-variance weighted (IVW) fits use {effects}."


def _robustness(summary: Summary) -> Iterator[str]:
    def done(*sections: str) -> str:
        return ", ".join(one.label for one in summary.fitted.values() if one.section in sections)

    plan = summary.plan
    if not summary.has_other_traits:
        if methods := done("univariable", "sensitivity"):
            yield f"The sensitivity analyses were: {methods}."
    else:
        if methods := done("sensitivity"):
            others = "selected covariates" if plan.covariates else "other exposures"
            yield f"Sensitivity analyses ({methods}) adjust for the {others}."
        if methods := done("univariable"):
            yield f"The univariable methods ({methods}) adjust for no other trait."
    yield from _descriptions(summary, "sensitivity", "univariable")
    assessed = []
    if summary.strength is not None:
        conditional = " and conditional F" if len(summary.strength) > 1 else ""
        assessed.append(f"instrument strength by F{conditional}")
    if summary.model.df_resid_:
        assessed.append("heterogeneity by Cochran's Q and I²")
    assessed += [one.method.assesses for one in summary.fitted.values() if one.method.assesses]
    if summary.presso is not None:
        assessed.append(f"outliers by MR-PRESSO ({summary.presso_draws:,} simulations)")
    if any(direction.reading for direction in directions(summary).values()):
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
        exposures = summary.plan.exposures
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
    plan = summary.plan
    subject = "These fits"
    if not summary.correction:
        yield f"{subject} took the associations with the traits as exact."
        return
    overlap = summary.overlap
    errors = "without a known correlation between those errors"
    if plan.trait_correlation is not None:
        errors = "using the correlations of those errors with each other"
        if overlap.correlation is not None:
            errors += " and with the outcome's, which allows for overlapping samples"
    yield (
        f"{subject} corrected for sampling error in the associations with the traits by regression "
        f"calibration, {errors}, and gave less weight to outlying variants."
    )
    if plan.is_correlation_given:
        yield "We supplied those correlations; they were not estimated in harmonising."
    if exact := plan.without_se:
        yield f"Associations without standard errors ({names(exact)}) were taken as exact."


def _selection(summary: Summary) -> Iterator[str]:
    plan, settings = summary.plan, summary.settings
    if summary.lasso is not None:
        tuning = "was fixed in advance"
        if summary.is_tuned:
            tuning = (
                f"was the mean over {counted(settings.repeats, 'repeat')} of "
                f"{summary.lasso.n_splits_}-fold cross-validation"
                f"{' by locus' if loci(plan.data.variants) is not None else ''}, each "
                f"{'minimising' if settings.rule == 'min' else 'taking the one-SE rule on'} the "
                f"{_TARGETS[settings.target]}"
            )
        yield (
            "Reg is the lasso of Grant and Burgess (Biostatistics, doi:10.1093/biostatistics/"
            f"kxaa045), which penalises the covariates and not the exposure; its penalty {tuning}. "
            "Post-reg refits the selected covariates by multivariable inverse-variance weighting."
        )
    if plan.selection is not None and summary.selected_by == "selection data":
        yield (
            "The three-sample estimate refits the covariates selected on a separate data set of "
            f"{counted(len(plan.selection.X), 'variant')}."
        )
    if summary.selected_by == "averaging":
        yield "The selected covariates are those with an inclusion probability over a half."
