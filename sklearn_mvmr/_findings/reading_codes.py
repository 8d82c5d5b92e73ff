"""The codes of what is found in reading and harmonising files."""

from .code import CRITICAL, FACT, GRAVE, MINOR, Code

_LARGER_PANEL = "Clump the variants more strictly, or use a larger panel."
_SIGN_THE_LD = (
    "Make the matrix with `--reference`, or name its variants with their alleles, as in `rs1_A_G`."
)

READING_CODES = {
    "allele_frequencies_disagree": Code(
        CRITICAL,
        "A file and the exposure's disagree on which allele is the commoner at a fifth or more of "
        "the variants. If an effect allele is mislabelled, every sign of that trait is wrong.",
        "Check in both files which column is the effect allele and whose frequency is given, and "
        "name them with `--column`. Check that the ancestries match.",
    ),
    "allele_columns_differ": Code(
        GRAVE,
        "One effect allele was taken for every trait, but the table has other columns of alleles "
        "that differ from it. If a trait's effects are for those, their signs are wrong.",
        "Name each trait's own with `--column effect_allele_TRAIT=NAME`, or delete the columns.",
    ),
    "alleles_are_numbers": Code(
        GRAVE,
        "A file has numbers for alleles, so its strand cannot be checked.",
        "If 1, 2, 3 and 4 stand for A, C, G and T, pass `--numeric-alleles`.",
    ),
    "derived_se_losses": Code(
        GRAVE,
        "Some variants were lost because no usable standard error could be derived. They tend to "
        "have the smallest or the largest effects, so their loss can bias the estimate.",
        "Look for a version of the results that has standard errors.",
    ),
    "effect_allele_assumed": Code(
        GRAVE,
        "The effect allele was taken from a column's place or from the heading of a risk allele, "
        "as no heading names it.",
        "Check the study's notes, and name the column with `--column`.",
    ),
    "effects_empty": Code(
        GRAVE,
        "A file's column of effects is empty, though it has z-scores.",
        "Pass the `--column` flags in the message to derive effects from the z-scores.",
    ),
    "effects_look_like_ratios": Code(
        GRAVE,
        "Effects that were read as betas are all positive and near 1, as odds ratios are.",
        "If they are ratios, name the column as `odds_ratio` with `--column`.",
    ),
    "file_may_be_cut": Code(
        GRAVE,
        "A file's last line has no line end, so the file may have been cut short.",
        "Compare its size with the original's. If it is whole, add the line end.",
    ),
    "genome_build_in_doubt": Code(
        GRAVE,
        "A file that is matched by position has no more of the variants than chance would give on "
        "another genome build, so its rows may be those of other variants.",
        "Put the files on one build, or give them ids. A panel (`--reference`) translates between "
        "ids and its own positions.",
    ),
    "ld_looks_squared": Code(
        GRAVE,
        "The LD matrix has no negative entry, so it may hold r squared or absolute values.",
        "Give the signed correlation r, or make the matrix with `--reference`.",
    ),
    "ld_panel_small": Code(
        GRAVE,
        "The reference panel has fewer than five people for each variant whose LD is estimated "
        "together. Chance correlations can make intervals too narrow.",
        _LARGER_PANEL,
    ),
    "ld_signs_disagree": Code(
        GRAVE,
        "The exposure's associations contradict the sign of the LD between strongly correlated "
        "variants, so the matrix may count other alleles than the table does.",
        _SIGN_THE_LD,
    ),
    "ld_strand_assumed": Code(
        GRAVE,
        "The LD of A/T or C/G variants was signed by their letters, which is right only if the "
        "table and the matrix are on the same strand.",
        "Check the strand of both, or remove those variants.",
    ),
    "linear_model_binary_trait": Code(
        GRAVE,
        "A binary trait was analysed with a linear model, so its effects are not log odds ratios.",
        "Convert them with `--case-fraction`.",
    ),
    "many_instruments_absent": Code(
        GRAVE,
        "A file lacks more than half of the instruments.",
        "Check its kind of ids and its genome build. Try `--match position`, or proxies from "
        "`--reference`.",
    ),
    "may_hold_several_studies": Code(
        GRAVE,
        "A column sorts a GWAS file's rows into groups, which were read as one trait.",
        "If they are different traits or studies, choose one with `--study`. If not, say so with "
        "`--column study=none`.",
    ),
    "other_allele_unknown": Code(
        GRAVE,
        "A file was aligned on its effect allele alone, which cannot show its strand, nor tell "
        "two variants at one site apart.",
        "Use a version of the file that has both alleles, if there is one.",
    ),
    "other_effects_unused": Code(
        GRAVE,
        "A file also has conditioned or adjusted effects, and its plain ones were read.",
        "Name the effect, standard error and p-value that you mean with `--column`.",
    ),
    "p_column_misnamed": Code(
        GRAVE,
        "Logarithms of p-values were read in another base than their heading says, because only "
        "that base agrees with the effects and standard errors.",
        "Check the study's notes, and name the column as `log10_p` or `ln_p` with `--column`.",
    ),
    "panel_frequencies_disagree": Code(
        GRAVE,
        "At a fifth or more of the variants, allele frequencies differ from the reference panel's "
        "by over 0.15. The effect allele may be mislabelled, or the panel of another ancestry.",
        "Check the columns of alleles and frequencies, and use a panel of the study's ancestry.",
    ),
    "panel_matches_few": Code(
        GRAVE,
        "The reference panel has fewer than half of the variants.",
        "The message gives the likely cause. Use a denser panel, on the files' genome build.",
    ),
    "se_disagrees_with_p": Code(
        GRAVE,
        "A trait's standard errors, intervals, z-scores or p-values contradict one another. The "
        "intervals may not be 95% intervals, or the standard errors may be those of ratios.",
        "Check what each column holds, and correct or remove the one that is wrong.",
    ),
    "stale_notes": Code(
        GRAVE,
        "A file that `harmonize` left beside the table is damaged or no longer describes it, so "
        "doubts about the GWAS files, or the errors' correlation, may be missing.",
        "Run `harmonize` again, or move that file away.",
    ),
    "notes_missing": Code(
        GRAVE,
        "A harmonised table lacks its notes, which held doubts about the GWAS files; or it is from "
        "0.3.0, when only the notes said which traits are outcomes.",
        "Keep `TABLE.notes.json` beside it, or harmonise again.",
    ),
    "correlation_missing": Code(
        GRAVE,
        "`harmonize` estimated the errors' correlation, but that file is not beside the table.",
        "Put it back with the notes, or give it as `--trait-correlation`.",
    ),
    "strand_disagrees": Code(
        GRAVE,
        "The files were said to be on one strand, but one has variants on the other. Its A/T and "
        "C/G variants were dropped.",
        "Use `--palindromic frequency`.",
    ),
    "studies_may_be_pooled": Code(
        GRAVE,
        "A table's rows differ in a column that may name studies or traits, and were analysed "
        "together.",
        "If they are different studies, keep the rows of one. If not, delete that column.",
    ),
    "trait_skipped": Code(
        GRAVE,
        "The table has standard errors for a trait whose effects were not recognised, so the "
        "estimate is not adjusted for that trait.",
        "Name its effects with `--column beta_TRAIT=NAME`, or list the covariates you want.",
    ),
    "borrowed_frequencies": Code(
        MINOR,
        "A trait's z-scores were turned into effects with the allele frequencies of another trait "
        "or of the reference panel.",
        "Check that both are of one ancestry.",
    ),
    "correlation_row_unused": Code(
        MINOR,
        "The trait correlation has no row for the outcome, and one row that matches no trait.",
        "If that row is the outcome's, give it the outcome's name.",
    ),
    "dropped_covariate_in_doubt": Code(
        MINOR,
        "A covariate was dropped by `--max-missing`, and a doubt about its file may explain why.",
        "If you want the covariate, follow the message and harmonise again.",
    ),
    "ld_shrunk": Code(
        MINOR,
        "The LD matrix from the reference panel was singular, so its correlations were shrunk.",
        _LARGER_PANEL,
    ),
    "ld_variants_dropped": Code(
        MINOR,
        "Variants were left out because the reference panel lacks them or cannot sign their LD.",
        "Use a denser panel. For A/T and C/G variants, give the effect allele's frequency.",
    ),
    "not_a_covariate": Code(
        MINOR,
        "Some columns were not taken for a covariate: they hold another outcome or study, the GWAS "
        "that selected the variants, an interval's end, or ratios with nothing on their precision.",
        "To use such a trait, list it in `--covariates`. Ratios need an interval or a p-value.",
    ),
    "outcome_left_out": Code(
        MINOR,
        "One of several outcomes has no usable value for any instrument, so the table lacks it.",
        "Check that file's ids, genome build and alleles, and harmonise again.",
    ),
    "panel_lacks_chromosomes": Code(
        MINOR,
        "The reference panel lacks a whole chromosome, so the variants on it were left out.",
        "Add that chromosome to the panel if its variants matter.",
    ),
    "se_incomplete": Code(
        MINOR,
        "An exposure or covariate lacks a standard error for some variants, so none of its "
        "standard errors is used.",
        "Fill the gaps. Where the message offers it, `--missing drop` drops those variants.",
    ),
    "se_missing": Code(
        MINOR,
        "Only some of the exposures and covariates have standard errors.",
        "Add the others' standard errors, intervals or p-values to the table.",
    ),
    "standardized_effects": Code(
        MINOR,
        "A file has only z-scores, so its effects were derived in standard deviations of the "
        "trait.",
        "For a binary trait, convert them to log odds ratios with `--case-fraction`.",
        elsewhere=FACT,
    ),
    "unused_frequency_column": Code(
        MINOR,
        "A file has a column of frequencies that does not say whose they are. Without it, the "
        "alleles cannot be checked and A/T and C/G variants are lost.",
        "If it is the effect allele's frequency, name it with `--column eaf=NAME`.",
    ),
    "variants_not_clumped": Code(
        MINOR,
        "`clump` left out variants that have no usable p-value or that the panel lacks.",
        'The result\'s `attrs["left_out"]` gives each reason.',
    ),
    "variants_not_found": Code(
        MINOR,
        "Some of the variants asked of `read_gwas` are not in the file, or miss the threshold.",
        "Check the file's kind of ids, or ask for places such as `1:12345`.",
    ),
    "variants_numbered": Code(
        MINOR,
        "The table has no variant ids, so its rows were numbered.",
        "Name the column of ids with `--column variant=NAME`.",
    ),
    "alleles_decoded": Code(FACT, "The alleles 1, 2, 3 and 4 were read as A, C, G and T."),
    "case_fraction": Code(
        FACT, "Effects were converted to approximate log odds ratios, with the fraction of cases."
    ),
    "columns_named": Code(FACT, "You named some of a file's columns."),
    "conditioned_effects": Code(
        FACT, "A file is mtCOJO's output, and its conditioned effects were read."
    ),
    "correlation_estimated": Code(
        FACT, "The errors' correlation was estimated from variants sampled across the genome."
    ),
    "correlation_file": Code(
        FACT, "The errors' correlation is one that you put beside the table, or changed there."
    ),
    "correlation_not_estimated": Code(
        FACT,
        "The errors' correlation, which shows sample overlap, could not be estimated.",
        "Harmonise genome-wide files, or give a matrix with `--trait-correlation`.",
    ),
    "correlation_replaced": Code(
        FACT, "The trait correlation that you gave was used in place of the data's own."
    ),
    "derived_se": Code(FACT, "Standard errors were derived from intervals, z-scores or p-values."),
    "hits_not_in_panel": Code(
        FACT, "Some of the exposure's hits are not in the reference panel, and were left out."
    ),
    "ld_from_reference": Code(FACT, "The LD matrix was computed from the reference panel."),
    "ld_resigned": Code(FACT, "The LD matrix's signs were turned to the table's effect alleles."),
    "leads_replaced": Code(
        FACT, "Hits that could not be used in every file gave way to the next strongest."
    ),
    "log_p_values": Code(
        FACT, "A column headed as p-values holds their logarithms, and was read as such."
    ),
    "no_instruments": Code(
        FACT, "A trait has no usable hits of its own, so it cannot be analysed as an exposure."
    ),
    "other_traits_variants": Code(
        FACT, "Variants that a long table lists only for other traits are no part of the analysis."
    ),
    "proxies": Code(FACT, "Variants in strong LD stand in for instruments that a file lacks."),
    "ratios_logged": Code(FACT, "Odds ratios or hazard ratios were converted to their logarithms."),
    "region": Code(FACT, "An exposure's instruments were chosen within the regions that you gave."),
    "sample_overlap": Code(
        FACT,
        "A trait's errors are correlated with the outcome's, so their samples probably overlap.",
    ),
    "study_chosen": Code(FACT, "One of the studies in a file was read."),
}
