"""The codes of what is found in fitting and checking the estimates."""

from .code import CRITICAL, FACT, GRAVE, MINOR, Code

_LOOK_UP = "Look up what else they affect, and report the estimate with and without them."

FITTING_CODES = {
    "outcome_among_covariates": Code(
        CRITICAL,
        "One covariate predicts the outcome's associations better than their standard errors "
        "allow, as only the outcome or a near copy can. One that just explains over 99.5% of them "
        "may be a strong cause, and gets a milder message.",
        "Leave it out with `--exclude`, unless it is a cause of the outcome.",
    ),
    "not_odds_ratios": Code(
        CRITICAL,
        "`--binary` is given, but the outcome's effects are from a linear model or in standard "
        "deviations.",
        "Harmonise again with `--case-fraction`, or leave out `--binary`.",
    ),
    "reverse_direction": Code(
        CRITICAL,
        "The variants explain more of the outcome than of an exposure (p below 0.05), even after "
        "taking off what chance explains in samples of those sizes.",
        "Check the sample sizes, and run the analysis the other way round.",
    ),
    "covariate_follows_outcome": Code(
        GRAVE,
        "The outcome's own instruments move a covariate in proportion, so it may follow from the "
        "outcome or be another form of it. Adjusting for it then takes away part of the effect.",
        "Leave it out with `--exclude`, unless you know it to be a cause.",
    ),
    "near_copy_held_fixed": Code(
        GRAVE,
        "A near copy of the exposure is named in `--covariates`, so the answer holds it fixed.",
        "Leave it out of that list, unless you want the effect of the exposure alone.",
    ),
    "likely_mediators": Code(
        GRAVE,
        "Some covariates that the answer holds fixed seem to follow from the exposure.",
        "To include their paths, name them in `--mediators`, or give `--mediators auto`.",
    ),
    "collinear_covariate": Code(
        GRAVE,
        "A covariate's weighted correlation with an exposure is above 0.995.",
        "If it is the exposure in another form, leave it out with `--exclude`.",
    ),
    "single_variant": Code(
        GRAVE,
        "There is one variant, so nothing can be checked or adjusted for.",
        "Argue from biology that it acts only through the exposure.",
    ),
    "underdispersion": Code(
        GRAVE,
        "Q is under half its degrees of freedom, chance would make it that low less than once in "
        "10,000, and no one covariate is the cause.",
        "Check that the outcome's standard errors are on the scale of its effects.",
    ),
    "variants_close": Code(
        GRAVE,
        "Some variants are within 1 Mb of another, and their LD is not known.",
        "Clump them, or give `--reference` or `--ld`.",
    ),
    "warning": Code(
        GRAVE,
        "The main estimator warned, or a check of the data did. In the JSON, `cause` has the code "
        "of the warning itself.",
        "Follow the message.",
    ),
    "weak_instruments": Code(
        GRAVE,
        "An exposure's F or conditional F is below 10. When over half of the variation in its "
        "associations is error, the correction fails too.",
        "Choose stronger variants, or leave out traits that measure the same thing.",
    ),
    "overlap_not_corrected": Code(
        GRAVE,
        "The outcome's sample overlaps another, and the main estimate does not allow for it.",
        "Give every trait's standard errors, and a trait correlation with the outcome's row.",
    ),
    "strength_unknown": Code(
        GRAVE,
        "An exposure has no standard errors, so its instruments' strength is not known.",
        "Add the standard errors, or p-values from which to derive them.",
    ),
    "covariates_taken_as_exact": Code(
        GRAVE,
        "A covariate has no standard errors, so the error in its associations is not corrected.",
        "Add the standard errors, or p-values from which to derive them.",
    ),
    "many_outliers": Code(
        GRAVE,
        "Model averaging gave under half their weight to over 5% of the variants (and to more than "
        "one), and the traits' errors add more to the residuals than the outcome's do. The "
        "interval is then too narrow.",
        "Look for covariates that explain the outliers, or use larger GWAS of the traits.",
    ),
    "reverse_variants": Code(
        GRAVE,
        "Some instruments are stronger for the outcome than for the exposure, so they may act on "
        "the outcome first. It is grave if the effect is no longer shown without them.",
        "Report the Steiger filtered estimate too, and run the analysis the other way round.",
    ),
    "methods_disagree": Code(
        GRAVE,
        "The main estimate and another of the same effect each lie outside the other's interval, "
        "and the correction for error does not account for it.",
        "Report them side by side.",
    ),
    "directional_pleiotropy": Code(
        GRAVE,
        "The intercept of MR-Egger has p below 0.05.",
        "Compare MR-Egger's estimate, and add any covariates that could carry the pleiotropy.",
    ),
    "influential_variant": Code(
        GRAVE,
        "Leaving one variant out moves the effect by over one standard error, or by over half of "
        "one and changes whether the interval includes zero.",
        "Look up what else it affects, and report the estimate with and without it.",
    ),
    "outlying_variants": Code(
        GRAVE,
        "Leaving out MR-PRESSO's outliers moves the effect by over one standard error.",
        _LOOK_UP,
    ),
    "errors_contradicted": Code(
        MINOR,
        "The traits agree more closely than their errors and the trait correlation allow, or no "
        "errors could have that correlation.",
        "Give a trait correlation from these same GWAS. `harmonize` estimates one.",
    ),
    "heterogeneity": Code(
        MINOR,
        "Cochran's Q has p below 0.05, as it has in most real studies. The intervals are widened "
        "for it, which is enough if the pleiotropy averages to zero.",
        "Compare the sensitivity analyses.",
    ),
    "covariates_dropped": Code(
        MINOR,
        "Harmonising left out a covariate that lacked too many variants.",
        "Find a fuller GWAS of it, or raise `--max-missing`.",
    ),
    "variants_dropped": Code(
        MINOR,
        "Reading or harmonising left out some variants.",
        "See `audit.csv` for the reasons.",
    ),
    "thinning_includes_zero": Code(
        MINOR,
        "Model averaging shows an effect and data thinning does not. The report shows this beside "
        "data thinning.",
        "Report both.",
    ),
    # The estimators' own warnings.
    "not_converged": Code(
        GRAVE,
        "The chains, or data thinning's splits, ended before the Monte Carlo error reached `tol`.",
        "Raise `max_draws` or `max_splits`.",
    ),
    "few_variants_for_mediation": Code(
        GRAVE,
        "The variants outnumber the mediators by under ten, so the intervals can be too narrow.",
        "Add variants, or declare fewer mediators.",
    ),
    "mediator_rows_disagree": Code(
        GRAVE,
        "The exposure's variants and a mediator's own instruments give it different effects on the "
        "outcome (p below 0.01 over the number of mediators). The latter is used.",
        "Ask whether it is a marker of another pathway, and add that as a covariate.",
    ),
    "mediator_not_identified": Code(
        MINOR,
        "A mediator has fewer than four instruments of its own, or none that tell it from another "
        "mediator. The total stands, but not its split.",
        "Harmonise again with `--instruments-for`.",
    ),
    "shifted_columns": Code(
        GRAVE,
        "Some associations look centred or shifted, as a scaler in a pipeline leaves them.",
        "Pass the associations as the GWAS gave them.",
    ),
    "not_inverse_variances": Code(
        GRAVE,
        "The squared z-scores that `sample_weight` implies are far below what chance gives.",
        "Pass `1 / se_outcome**2`.",
    ),
    "ld_nearly_singular": Code(
        GRAVE,
        "The LD matrix has an eigenvalue below 0.001, so small errors in it can give a falsely "
        "precise estimate.",
        "Prune variants in near-perfect LD.",
    ),
    "matched_by_position": Code(
        GRAVE,
        "An input has labels, but X has none to match them with, or a number could be either a "
        "position or a name.",
        "Pass X as a DataFrame whose names are text.",
    ),
    "exposure_moved": Code(
        GRAVE,
        "`exposure` is a position from before `CovariateSelector` reordered the columns.",
        "Use `exposure=0` after the selector, or names.",
    ),
    "other_data": Code(
        GRAVE,
        "A diagnostic was given other data than the estimator was fitted with.",
        "Pass the same `X`, `y`, `sample_weight` and `ld`.",
    ),
    "too_weak_to_debias": Code(
        GRAVE,
        "The instruments are too weak for debiased IVW, so the report shows no figures for it.",
        "Use fewer or less collinear covariates, or stronger variants.",
    ),
    "nothing_to_debias": Code(
        MINOR, "Debiased IVW had no standard errors for the traits.", "Pass `X_se` to `fit`."
    ),
    "debiased_in_part": Code(
        MINOR, "Debiased IVW took some traits as exact.", "Add their standard errors."
    ),
    "median_biased": Code(
        MINOR,
        "A trait in the multivariable median's model has a conditional F below 10, so its "
        "interval can be far too narrow.",
        "Use fewer or less collinear covariates.",
    ),
    "most_variants_invalid": Code(
        MINOR,
        "MR-Lasso or MR-PRESSO rejected half of the variants or more, but needs most to be valid.",
        "Do not rely on that method. Adjust for more covariates.",
    ),
    "confidence_set_not_an_interval": Code(
        MINOR,
        "The contamination mixture's confidence set has several parts, or no bounds.",
        "Look at which variants support each part.",
    ),
    "exposures_taken_alone": Code(
        MINOR,
        "A univariable method was given several exposures, and adjusts none for the others.",
        "Use `MVMedianRegressor`.",
    ),
    "no_ratio": Code(
        MINOR,
        "A variant's association with the exposure is exactly zero, so a method that is built on "
        "the variants' ratios leaves it out.",
        "Use effects that are not rounded to zero.",
    ),
    "grid_too_short": Code(
        MINOR, "Cross-validation chose an end of its grid.", "Lower `eps`, or extend `alphas`."
    ),
    "few_folds": Code(
        MINOR,
        "There are fewer loci or LD blocks than folds, so the choice of alpha is noisy.",
        "Add variants from other loci, or fix alpha.",
    ),
    "alpha_raised": Code(
        MINOR,
        "Selective inference raised alpha to leave a degree of freedom, so it is not exact.",
        "Use a larger alpha.",
    ),
    "alpha_too_large": Code(
        MINOR,
        "Without weights, alpha is in the units of y, and this one selects nothing.",
        "Pass `sample_weight`, or use a cross-validated estimator.",
    ),
    "argument_unused": Code(
        MINOR, "An argument has no effect beside the others that were given.", "Leave it out."
    ),
    "instruments_chosen": Code(FACT, "The exposure's rows were taken from the table."),
    "no_figures": Code(
        MINOR, "The report has no figures, for lack of matplotlib.", "Install the `plot` extra."
    ),
    "screen_unfinished": Code(
        GRAVE,
        "Some pairs of a screen failed for a reason other than their data.",
        "Run the screen again to fit them.",
    ),
    "checkpoint_of_another_method": Code(
        MINOR,
        "A screen's checkpoint was made by a method that has since been corrected.",
        "Follow the message: rows of two methods are never mixed.",
    ),
}
