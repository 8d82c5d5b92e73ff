"""The codes of what is found in asking one question of a table that serves a whole study."""

from .code import FACT, GRAVE, MINOR, Code

STUDY_CODES = {
    "instruments_of_another_trait": Code(
        GRAVE,
        "No variant was chosen for one of the exposures, or the table does not say which were.",
        "Harmonise again with `--instruments-for`, so that each exposure has its own.",
    ),
    "ld_remains": Code(
        GRAVE,
        "Some of the variants are in LD, but the estimate takes them as independent.",
        "Give `--reference` or `--ld`, or clump them more strictly.",
    ),
    "total_not_fitted": Code(
        MINOR,
        "A screen's pair has near copies, but comes from a checkpoint without its total effect.",
        "Run the screen again with another `--out`.",
    ),
    "instruments_pruned": Code(
        FACT, "Where two exposures' instruments were not independent, the stronger was kept."
    ),
    "other_outcomes": Code(FACT, "The table's other outcomes were not taken for covariates."),
}
