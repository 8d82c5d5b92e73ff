"""A simulated study as the files that users start from: GWAS results and a reference panel."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.utils import check_random_state

from .._utils.arrays import Floats
from .._utils.validation import check_integer
from ..io._files.writing import atomic_file
from ..model_selection._splitters import Seed

_N_CHROMOSOMES, _BLOCKS_EACH, _BLOCK_SIZE = 22, 100, 8
_N_BLOCKS = _N_CHROMOSOMES * _BLOCKS_EACH
_N_PEOPLE = 500
_EFFECT = 0.2
_PATHWAYS = 0.4, 0.3
_ON_MEDIATOR, _OF_MEDIATOR = 0.5, 0.3
_SECOND_EFFECT = -0.15
_SAMPLE_SIZE, _OUTCOME_SAMPLE_SIZE = 300_000, 100_000

# For each program: its separator, and its headings for the columns that it writes.
_LAYOUTS = {
    "GWAS-SSF": (
        "\t",
        "chromosome:chromosome position:base_pair_location effect:effect_allele other:other_allele "
        "beta:beta se:standard_error eaf:effect_allele_frequency p:p_value id:rsid n:n",
    ),
    "REGENIE": (
        " ",
        "chromosome:CHROM position:GENPOS id:ID other:ALLELE0 effect:ALLELE1 eaf:A1FREQ n:N "
        "test:TEST beta:BETA se:SE chisq:CHISQ log10_p:LOG10P",
    ),
    "METAL": (
        "\t",
        "id:MarkerName effect:Allele1 other:Allele2 eaf:Freq1 beta:Effect se:StdErr p:P-value",
    ),
}


@dataclass(frozen=True, eq=False)
class SimulatedFiles:
    """Where a simulated study was written, and the truth behind it.

    Attributes
    ----------
    files : dict
        The path of each trait's GWAS results, as :func:`sklearn_mvmr.io.harmonize` takes them.
    reference : Path
        The prefix of the reference panel.
    effect : float
        The true causal effect of ``"exposure"`` on ``"outcome"``, in total.
    pleiotropic : list of str
        The covariates through which the variants bypass the exposure.
    trait_correlation : DataFrame
        The true correlations of the estimation errors, the outcome's included.
    mediated : float
        The part of `effect` that runs through ``"mediator"``.
    effects : dict
        The exposure's true total effect on each outcome.
    """

    files: dict[str, Path]
    reference: Path
    effect: float
    pleiotropic: list[str]
    trait_correlation: pd.DataFrame
    mediated: float = 0.0
    effects: dict[str, float] = field(default_factory=dict)


def _panel(rng: np.random.RandomState, links: Floats, frequency: Floats) -> bytes:
    """A .bed file. A haplotype repeats its last allele with the chance ``links``, else draws."""
    shape = _N_BLOCKS, 2 * _N_PEOPLE
    genotypes = np.empty((_N_BLOCKS, _BLOCK_SIZE, _N_PEOPLE), dtype=np.uint8)
    haplotypes = np.zeros(shape, dtype=np.uint8)
    for j in range(_BLOCK_SIZE):
        draw, link = rng.random_sample(shape), links[:, j, None]
        haplotypes = np.where(
            draw < link, haplotypes, draw < link + (1 - link) * frequency[:, None]
        )
        genotypes[:, j] = haplotypes[:, ::2] + haplotypes[:, 1::2]
    codes = np.array([3, 2, 0], dtype=np.uint8)[genotypes].reshape(-1, 4)
    return b"\x6c\x1b\x01" + (codes @ np.array([1, 4, 16, 64], dtype=np.uint8)).tobytes()


def _correlated(rng: np.random.RandomState, links: Floats, loadings: Floats) -> Floats:
    """Standard normal errors, correlated across variants by LD and across traits by overlap."""
    errors = rng.normal(size=(*links.shape, len(loadings))) * np.sqrt(1 - loadings**2)
    errors += rng.normal(size=(*links.shape, 1)) * loadings
    for j in range(1, _BLOCK_SIZE):
        link = links[:, j, None]
        errors[:, j] = link * errors[:, j - 1] + np.sqrt(1 - link**2) * errors[:, j]
    return errors


def _own_loci(rng: np.random.RandomState, blocks: slice) -> Floats:
    effects = np.zeros(_N_BLOCKS)
    n_loci = len(effects[blocks])
    effects[blocks] = rng.uniform(0.05, 0.1, n_loci) * rng.choice([-1, 1], n_loci)
    return effects


def _true_effects(
    rng: np.random.RandomState,
    links: Floats,
    n_covariates: int,
    mediator: bool,
    direct: list[float],
) -> Floats:
    """Each variant's marginal effect on each trait. A block has one causal variant, its middle.

    ``direct`` has the exposure's direct effect on each outcome.
    """
    traits = np.zeros((_N_BLOCKS, 1 + n_covariates))
    traits[:, 1:] = rng.normal(0, 0.01, (_N_BLOCKS, n_covariates))
    traits *= rng.random_sample(traits.shape) < 0.05
    loci = traits[12::25]
    loci[:, 0] = rng.uniform(0.03, 0.08, len(loci))
    loci[:, 1:] = rng.normal(0.3 * loci[:, :1], 0.025, (len(loci), n_covariates))
    traits *= rng.choice([-1, 1], (_N_BLOCKS, 1))
    outcomes = np.column_stack([traits[:, :3] @ [effect, *_PATHWAYS] for effect in direct])
    if mediator:
        mediating = _ON_MEDIATOR * traits[:, 0] + _own_loci(rng, slice(0, None, 25))
        mediating[12::75] += rng.normal(0, 0.06, len(loci[::3]))  # These tell it from the exposure.
        outcomes[:, 0] += _OF_MEDIATOR * mediating + _own_loci(rng, slice(6, None, 25))
        traits = np.column_stack([traits, mediating])
    distance = np.cumsum(-np.log(links[:, 1:]), axis=1)
    distance = np.column_stack([np.zeros(_N_BLOCKS), distance])
    ld = np.exp(-np.abs(distance - distance[:, _BLOCK_SIZE // 2, None]))
    return ld[:, :, None] * np.column_stack([traits, outcomes])[:, None]


def _results(
    rng: np.random.RandomState, variants: pd.DataFrame, true: Floats, errors: Floats, n: int
) -> pd.DataFrame:
    """One GWAS, with an effect allele chosen at random."""
    se = (2 * variants["eaf"] * (1 - variants["eaf"]) * n) ** -0.5
    z, swap = true / se + errors, rng.random_sample(len(variants)) < 0.5
    p = np.maximum(2 * ndtr(-np.abs(z)), 1e-300)
    return variants.assign(
        effect=variants["effect"].mask(swap, variants["other"]),
        other=variants["other"].mask(swap, variants["effect"]),
        eaf=variants["eaf"].mask(swap, 1 - variants["eaf"]).round(4),
        beta=(np.where(swap, -z, z) * se).round(6),
        se=se.round(6),
        p=[f"{one:.4g}" for one in p],
        log10_p=np.round(-np.log10(p), 4),
        chisq=np.round(z**2, 3),
        n=n,
        test="ADD",
    )


def write_gwas_example(
    folder: str | os.PathLike[str],
    *,
    n_covariates: int = 6,
    overwrite: bool = False,
    random_state: Seed = 0,
    mediator: bool = False,
    n_outcomes: int = 1,
) -> SimulatedFiles:
    """Write simulated GWAS files, and a simulated reference panel with their LD.

    There are 17,600 variants in blocks of eight, with invented rsIDs, and 500 people in the panel.
    The exposure has 88 loci, and its effect on the outcome is 0.2. The loci also reach the outcome
    through ``trait_01`` and ``trait_02``. As with real files, the formats and effect alleles
    differ, the samples overlap, and the outcome's file lacks a tenth of the variants.

    Parameters
    ----------
    folder : path
        Where to write ``exposure.tsv.gz``, ``outcome.tsv.gz``, ``trait_01.tsv.gz`` and so on, and
        ``panel.bed``, ``.bim`` and ``.fam``. It is made if need be.
    n_covariates : int, default=6
        The number of candidate covariates; at least 2.
    overwrite : bool, default=False
        Whether to replace files of those names.
    random_state : int, RandomState or None, default=0
        The default gives the files of the manual's walk-through.
    mediator : bool, default=False
        Add ``mediator.tsv.gz``. The exposure raises it by 0.5, and it raises the outcome by 0.3, so
        that the total effect is 0.35. The mediator and the outcome then have 88 loci of their own.
    n_outcomes : int, default=1
        Further outcomes are ``outcome_2``, on which the exposure's effect is -0.15, and
        ``outcome_3`` and so on, on which it has none. Each lacks another tenth of the variants.

    Returns
    -------
    SimulatedFiles
        The paths and the truth.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn_mvmr import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = datasets.write_gwas_example(folder, n_covariates=2)
    >>> list(study.files), study.effect
    (['exposure', 'trait_01', 'trait_02', 'outcome'], 0.2)
    """
    check_integer("n_covariates", n_covariates, len(_PATHWAYS))
    check_integer("n_outcomes", n_outcomes, 1)
    folder, rng = Path(folder).expanduser(), check_random_state(random_state)
    direct = {"outcome": _EFFECT}
    direct |= {f"outcome_{j + 1}": _SECOND_EFFECT if j == 1 else 0.0 for j in range(1, n_outcomes)}
    covariates = [f"trait_{j + 1:02}" for j in range(n_covariates)]
    covariates += ["mediator"] if mediator else []
    traits = ["exposure", *covariates, *direct]
    files = {trait: folder / f"{trait}.tsv.gz" for trait in traits}
    panel = [folder / f"panel.{suffix}" for suffix in ("bed", "bim", "fam")]
    for path in [*files.values(), *panel]:
        if path.exists() and not overwrite:
            raise FileExistsError(
                f"{path} already exists. Choose another folder, or overwrite=True."
            )

    links = rng.choice([0.98, 0.95, 0.7], (_N_BLOCKS, _BLOCK_SIZE), p=[0.4, 0.3, 0.3])
    links[:, 0] = 0
    frequency = rng.uniform(0.1, 0.9, _N_BLOCKS)
    block, step = np.divmod(np.arange(links.size), _BLOCK_SIZE)
    base = rng.randint(4, size=links.size)
    other = base ^ rng.choice([1, 2, 3], links.size, p=[0.2, 0.7, 0.1])  # 3 is the complement
    variants = pd.DataFrame(
        {
            "chromosome": 1 + block // _BLOCKS_EACH,
            "id": [f"rs{i + 1}" for i in range(links.size)],
            "centimorgans": 0,
            "position": 1_000_000 * (1 + block % _BLOCKS_EACH) + 4000 * step,
            "effect": np.array(list("ACGT"))[base],
            "other": np.array(list("ACGT"))[other],
        }
    )
    contents = [
        _panel(rng, links, frequency),
        variants.to_csv(sep="\t", header=False, index=False, lineterminator="\n").encode(),
        "".join(f"p{i} p{i} 0 0 0 -9\n" for i in range(_N_PEOPLE)).encode(),
    ]
    for path, content in zip(panel, contents, strict=True):
        with atomic_file(path, force=overwrite) as temporary:
            temporary.write_bytes(content)

    variants["eaf"] = frequency[block]
    loadings = np.array([0.7, *[0.6] * len(covariates), *[0.25] * n_outcomes])
    true = _true_effects(rng, links, n_covariates, mediator, list(direct.values()))
    true = true.reshape(links.size, -1)
    errors = _correlated(rng, links, loadings).reshape(links.size, -1)
    for j, (trait, path) in enumerate(files.items()):
        n = _OUTCOME_SAMPLE_SIZE if trait in direct else _SAMPLE_SIZE
        frame = _results(rng, variants, true[:, j], errors[:, j], n)
        if trait in direct:
            frame = frame[rng.random_sample(len(frame)) > 0.1]
        program = {"exposure": "GWAS-SSF", "outcome": "METAL"}.get(trait, "REGENIE")
        separator, layout = _LAYOUTS[program]
        headings = dict(pair.split(":") for pair in layout.split())
        with atomic_file(path, force=overwrite) as temporary:
            frame[list(headings)].rename(columns=headings).to_csv(
                temporary,
                sep=separator,
                index=False,
                compression={"method": "gzip", "compresslevel": 1},
            )
    correlation = np.outer(loadings, loadings)
    np.fill_diagonal(correlation, 1)
    mediated = _ON_MEDIATOR * _OF_MEDIATOR if mediator else 0.0
    effects = direct | {"outcome": _EFFECT + mediated}
    return SimulatedFiles(
        files,
        folder / "panel",
        effects["outcome"],
        traits[1:3],
        pd.DataFrame(correlation, traits, traits),
        mediated,
        effects,
    )
