"""The codes of what is found in asking one question of a table that serves a whole study."""

from .code import FACT, GRAVE, MINOR, Code

STUDY_CODES = {
    "instruments_of_another_trait": Code(
        GRAVE,
        "No variant was chosen for one of the exposures, or the table does not say which were.",
        "Harmonise again with `--instruments-for`, so that each exposure has its own.",
    ),
    "other_outcomes_held_fixed": Code(
        GRAVE,
        "`studies.screen` was given the study's other outcomes among the covariates.",
        "Drop those columns of `X`, or use `analyze_pairs`.",
    ),
    "ld_remains": Code(
        GRAVE,
        "Some of the variants are in LD, but the estimate takes them as independent.",
        "Give `--reference` or `--ld`, or clump them more strictly.",
    ),
    "regions_pooled": Code(
        GRAVE,
        "Several exposures shared several regions, so one may have another's instruments.",
        "Give each its own, with `--region TRAIT:CHR:START-END`.",
    ),
    "region_lacking": Code(
        GRAVE,
        "Other exposures were given regions, but this one's instruments may lie anywhere.",
        "Give it a region too.",
    ),
    "exposure_without_instruments": Code(
        MINOR,
        "One of several exposures has no usable hit, so a screen can say nothing of it.",
        "Check its region and genome build, or raise `--p-threshold`.",
    ),
    "total_not_fitted": Code(
        MINOR,
        "A screen's pair comes from an earlier release's checkpoint, which lacks some of its fits.",
        "Run the screen again with another `--out`.",
    ),
    "instruments_pruned": Code(
        FACT, "Where two exposures' instruments were not independent, the stronger was kept."
    ),
    "own_rows": Code(FACT, "Each exposure was harmonised on its own instruments."),
    "other_outcomes": Code(FACT, "The table's other outcomes were not taken for covariates."),
}
