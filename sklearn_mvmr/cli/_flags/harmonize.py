"""The flags of ``harmonize``."""

from argparse import BooleanOptionalAction
from pathlib import Path
from typing import Any

from ..._utils.defaults import CLUMP_R2, DISTANCE_KB, PALINDROMIC_MAF, PROXY_R2
from .shared import late
from .table import assignment

MOST_JOBS = 8  # Each takes memory, and more would mostly wait for the disk.
PER_FILE = {
    "study": ("STUDY", "the study, in a file that holds several"),
    "variant_file": ("FILE", "PLINK 1.9's .bim file, or the Neale lab's variants.tsv.bgz"),
    "case_fraction": ("FRACTION", "convert a linear model's effects to log odds ratios"),
    "encoding": ("ENCODING", "the text encoding, if not UTF-8"),
    "sample_size": ("N", "the number of people, if the file has z-scores and does not say"),
}
SWITCHES = {
    "all_studies": "make each study in this trait's file a trait of its own",
    "numeric_alleles": "read this trait's alleles 1, 2, 3 and 4 as A, C, G and T",
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "harmonize",
        help="align GWAS files into one table",
        description="Align one GWAS file per trait on a set of instruments. Writes a wide table "
        "for `fit` and, beside it, an audit of every flip and drop, notes for the report, and the "
        "correlation of the traits' errors. A trait is named after its file unless given as "
        "NAME=FILE.",
    )
    files: dict[str, Any] = {"metavar": "[NAME=]FILE", "action": "extend", "default": []}
    parser.add_argument("--exposure", nargs="+", required=True, help="one or more", **files)
    parser.add_argument("--outcome", nargs="+", required=True, help="one or more", **files)
    parser.add_argument("--covariates", nargs="+", help="any number", **files)
    parser.add_argument("--out", type=Path, required=True, metavar="TABLE.csv", help="the table")
    parser.add_argument("--force", action="store_true", help="replace existing output")
    parser.add_argument(
        "--jobs", type=int, help=f"files read at once (default: one a core, up to {MOST_JOBS})"
    )
    parser.add_argument("--no-progress", action="store_true", help="show no progress bar")

    group = parser.add_argument_group("instruments")
    choice = group.add_mutually_exclusive_group(required=True)
    choice.add_argument(
        "--instruments", metavar="FILE", help="one variant id a line, or a table with a snp column"
    )
    choice.add_argument(
        "--p-threshold",
        type=float,
        metavar="P",
        help="use the exposure's variants up to this p-value, such as 5e-8, clumped against "
        "--reference; without that, pruned by distance (no substitute for LD clumping)",
    )
    group.add_argument(
        "--instruments-for",
        nargs="+",
        action="extend",
        metavar="TRAIT",
        help="add these traits' own instruments, or with `all` every trait's, so that the table "
        "serves for mediation and reverse tests too",
    )
    group.add_argument(
        "--region",
        nargs="+",
        action="extend",
        metavar="[TRAIT:]CHR:START-END",
        help="take the exposures' instruments, or TRAIT's, only from here, as in "
        "PCSK9:1:55000000-56000000; or a file with the columns trait, chromosome, start and end",
    )
    group.add_argument(
        "--own-rows",
        action=BooleanOptionalAction,
        help="for a screen: an exposure's instruments need no values for the other exposures "
        "(default: if regions are named, or an exposure would lose most of its instruments)",
    )
    group.add_argument(
        "--reference",
        metavar="PREFIX",
        help="a PLINK panel of the studies' ancestry, for clumping and proxies: the path of its "
        ".bed, .bim and .fam files without the suffix, or without the chromosome too",
    )
    group.add_argument(
        "--clump-r2",
        type=float,
        metavar="R2",
        help=f"the most LD allowed between instruments (default {CLUMP_R2})",
    )
    group.add_argument(
        "--distance-kb",
        type=float,
        metavar="KB",
        help=f"the window for clumping, or the distance for pruning (default {DISTANCE_KB})",
    )
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--proxy-r2",
        type=float,
        nargs="?",
        const=PROXY_R2,
        metavar="R2",
        help=f"the least LD of a proxy for an instrument that a file lacks (default {PROXY_R2})",
    )
    choice.add_argument("--no-proxies", action="store_true", help="drop such instruments instead")

    group = parser.add_argument_group("alignment")
    group.add_argument(
        "--match",
        choices=["id", "position"],
        default="id",
        help="what identifies a variant, beside its alleles (default id); with --reference, a "
        "file that lacks the one is matched by the other",
    )
    group.add_argument(
        "--palindromic",
        choices=["frequency", "drop", "same-strand"],
        default="frequency",
        help="align A/T and C/G variants by frequency (the default), drop them, or take every "
        "file to be on the same strand",
    )
    group.add_argument(
        "--palindromic-maf",
        type=float,
        metavar="MAF",
        help=f"largest minor allele frequency that is trusted (default {PALINDROMIC_MAF})",
    )
    group.add_argument(
        "--max-missing",
        type=float,
        metavar="FRACTION",
        help="drop covariates that lack more than this fraction of the variants, and keep those",
    )

    group = parser.add_argument_group(
        "reading the files", "Each is repeatable. Without TRAIT:, it applies to every file."
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="[TRAIT:]MEANING=NAME",
        type=assignment,
        help="name a column that is not recognised, as in LDL:effect_allele=A1; "
        "NAME none says that there is no such column",
    )
    for option, (metavar, text) in PER_FILE.items():
        flag = "--" + option.replace("_", "-")
        group.add_argument(
            flag, action="append", default=[], metavar=f"[TRAIT:]{metavar}", help=text
        )
    for option, text in SWITCHES.items():
        flag = "--" + option.replace("_", "-")
        group.add_argument(flag, action="append", default=[], metavar="TRAIT", help=text)
    parser.set_defaults(run=late("_harmonize", "run"))
