"""What ``sklearn-mvmr harmonize`` prints."""

from collections.abc import Collection, Iterable

from .._utils.messages import counted, listing
from .._utils.wording import names
from ..io import SummaryStats
from ..io._harmonizing.asked import SEPARATOR
from ..io._summary import UNKNOWN_SCALE, as_findings, as_notes

_MOST_ALIKE, _MOST_FILES = 5, 50


def _instruments(data: SummaryStats) -> Iterable[str]:
    """Whose they are, the outcomes' gaps, and the LD that remains."""
    settings = data.settings
    owners = data.variants["instrument_for"].str.split(SEPARATOR).map(set)
    if len(settings["selected_for"]) > 1 and settings["instruments"] != "list":
        counts = owners.explode().value_counts()
        parts = (f"{counts[trait]:,} for {trait}" for trait in settings["selected_for"])
        yield f"Instruments: {names(list(parts), 20)}."
    gaps = data.audit.loc[data.audit["action"] == "missing", "trait"].value_counts()
    for outcome, n_gaps in gaps.sort_index().items():
        yield f"{outcome} lacks {counted(n_gaps, 'variant')}, which the other outcomes keep."
    if "linked" not in settings:
        return
    within = [r2 for first, second, r2 in settings["linked"] if owners[first] & owners[second]]
    if within:
        yield (
            f"LD remains in {counted(len(within), 'pair')} of instruments (r squared up to "
            f"{max(within):.2f}). Give fit the same --reference, or its intervals will be too "
            "narrow."
        )
    else:
        yield "The panel shows no LD among any one trait's instruments."
    if n_across := len(settings["linked"]) - len(within):
        yield f"Different traits' instruments are in LD in {counted(n_across, 'pair')}."
    if unmeasured := settings["unmeasured"]:
        yield f"The panel lacks {listing(unmeasured)}, whose LD is therefore unknown."


def account(data: SummaryStats, named_outcomes: Collection[str]) -> Iterable[str]:
    """What was kept, changed and lost, and to which traits."""
    audit = data.audit
    dropped = audit[audit["action"] == "dropped"]
    yield (
        f"Kept {counted(len(data.X), 'variant')} for {counted(data.X.shape[1] + 1, 'trait')}; "
        f"dropped {dropped['variant'].nunique():,}."
    )
    for trait, source in data.sources.head(_MOST_FILES).iterrows():
        scale = "" if source["scale"] == UNKNOWN_SCALE else f"; scale: {source['scale']}"
        yield f"  {trait}: {source['file']} ({source['format']}{scale})"
    exposures = [data.exposure] if isinstance(data.exposure, str) else data.exposure
    facts = as_notes(one for one in as_findings(data.notes) if not one.is_doubt)
    outcomes = data.settings["outcomes"]
    many = (facts["code"] == "sample_overlap") & ~facts["trait"].isin(exposures)
    many &= many.sum() > 1
    yield from (shown := facts[~many].groupby("code").head(_MOST_ALIKE)["message"])
    if len(shown) < (~many).sum() or len(data.sources) > _MOST_FILES:
        yield "The table's notes have more such lines."
    if many.any():
        whose = f"sample of {data.outcome!r}" if len(outcomes) > 1 else "outcome's sample"
        yield f"The {whose} probably overlaps those of {listing(facts['trait'][many])}."
    counts = audit["action"].value_counts()
    yield (
        f"Reversed the sign of {counted(counts.get('flipped', 0), 'effect')}; read "
        f"{counts.get('strand flipped', 0):,} from the other strand."
    )
    if "clumped" in counts:
        yield (
            f"Clumped {counted(counts['clumped'], 'variant')} with stronger ones (r squared above "
            f"{data.settings['clump_r2']:g} within {data.settings['distance_kb']:g} kb)."
        )
    if "pruned" in counts:
        yield f"Pruned {counted(counts['pruned'], 'variant')} in favour of others nearby."
    for _, row in audit[audit["action"] == "trait dropped"].iterrows():
        role = "outcome" if row["trait"] in named_outcomes else "covariate"
        yield f"Dropped the {role} {row['trait']}: {row['reason']}."
    yield from _instruments(data)
    costs = data.losses().head(5)
    if len(costs):
        yield "Traits that cost most variants:"
    for trait, cost in costs.iterrows():
        reason = dropped.loc[dropped["trait"] == trait, "reason"].mode()[0]
        yield f"  {trait}: {cost['lost']:,} ({cost['alone']:,} to it alone); mostly: {reason}"
    if exposures[1:] and set(costs.index) & set(exposures) and "own_rows" not in data.settings:
        yield "For a screen, --own-rows keeps the variants that only another exposure lacks."
    if set(costs.index) - {*exposures, *outcomes}:
        yield "To keep variants instead of costly covariates, leave those out or use --max-missing."
