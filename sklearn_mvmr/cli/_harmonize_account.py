"""What ``sklearn-mvmr harmonize`` prints."""

from collections.abc import Iterable

from .._utils.messages import counted, listing
from ..io import SummaryStats
from ..io._summary import UNKNOWN_SCALE, as_findings, as_notes


def account(data: SummaryStats) -> Iterable[str]:
    """What was kept, changed and lost, and to which traits."""
    audit = data.audit
    dropped = audit[audit["action"] == "dropped"]
    yield (
        f"Kept {counted(len(data.X), 'variant')} for {counted(data.X.shape[1] + 1, 'trait')}; "
        f"dropped {dropped['variant'].nunique():,}."
    )
    for trait, source in data.sources.iterrows():
        scale = "" if source["scale"] == UNKNOWN_SCALE else f"; scale: {source['scale']}"
        yield f"  {trait}: {source['file']} ({source['format']}{scale})"
    exposures = [data.exposure] if isinstance(data.exposure, str) else data.exposure
    facts = as_notes(one for one in as_findings(data.notes) if not one.is_doubt)
    many = (facts["code"] == "sample_overlap") & ~facts["trait"].isin(exposures)
    many &= many.sum() > 1
    yield from facts.loc[~many, "message"]
    if many.any():
        yield f"The outcome's sample probably overlaps those of {listing(facts['trait'][many])}."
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
        yield f"Dropped the covariate {row['trait']}: {row['reason']}."
    costs = data.losses().head(5)
    if len(costs):
        yield "Traits that cost most variants:"
    for trait, cost in costs.iterrows():
        reason = dropped.loc[dropped["trait"] == trait, "reason"].mode()[0]
        yield f"  {trait}: {cost['lost']:,} ({cost['alone']:,} to it alone); mostly: {reason}"
    if set(costs.index) - {*exposures, data.outcome}:
        yield "To keep variants instead of costly covariates, leave those out or use --max-missing."
