"""The tables that a report holds and writes, with their figures unformatted."""

import pandas as pd

from ..analysis._summary import Summary
from ..io._summary import sources_table


def estimates(summary: Summary) -> pd.DataFrame:
    """A row for each exposure and method, with any doubts about that method."""
    notes = [" ".join(summary.notes(method)) for method in summary.estimates["method"]]
    return summary.estimates.assign(notes=notes)


def covariates(summary: Summary) -> pd.DataFrame:
    """What each method makes of each covariate, the most probable first."""
    names = pd.Index(summary.plan.covariates, name="covariate")
    table = pd.DataFrame({"selected": names.isin(summary.selected)}, names)
    refit = summary.model.summary().reindex(names)
    table["estimate"], table["std_error"] = refit["estimate"], refit["std_error"]
    if summary.frequency is not None:
        table["lasso_frequency"] = summary.frequency
    for result in reversed(summary.fitted.values()):
        if result.method.by_covariate:
            column, attribute = result.method.by_covariate
            table[column] = getattr(result.fit, attribute)
    if len(names):
        first, roles = summary.plan.exposures[0], summary.roles
        table["role"] = names.map(roles.role)
        table["shift"] = summary.attribution[first].shifts.reindex(names, fill_value=0.0)
        if roles.likeness is not None:
            table["correlation"] = roles.likeness["correlation"].loc[first]
        table = table.sort_values(["inclusion_probability", "covariate"], ascending=[False, True])
    return table.reset_index()


def attribution(summary: Summary) -> pd.DataFrame | None:
    """For each exposure, every step from IVW to the answer. The steps add up."""
    rows = []
    for exposure, found in summary.attribution.items():
        steps = [("start", "", found.start)]
        steps += [
            (summary.roles.role(str(name)), name, shift) for name, shift in found.shifts.items()
        ]
        steps.append(("correction", "", found.rest))
        rows += [(exposure, *step) for step in steps]
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["exposure", "step", "covariate", "shift"])
    return table.assign(estimate=table.groupby("exposure")["shift"].cumsum())


def variants(summary: Summary) -> pd.DataFrame | None:
    """Each one's influence, and its tests as an outlier."""
    if summary.influence is None:
        return None
    table = summary.influence
    if summary.presso is not None:
        tests = summary.presso.variants[["adjusted_p_value", "outlier"]].add_prefix("presso_")
        table = table.join(tests.rename_axis("variant"), on="variant")
    if summary.steiger:
        columns = ["r2_exposure", "r2_outcome", "p_value", "flagged"]
        parts = {name: test.variants[columns] for name, test in summary.steiger.items()}
        table = table.join(pd.concat(parts, names=table.index.names).add_prefix("steiger_"))
    return table.reset_index()


def sources(summary: Summary) -> pd.DataFrame:
    """A row for every trait: the exposures, the outcome, the covariates."""
    plan = summary.plan
    roles = dict.fromkeys(plan.exposures, "exposure") | {plan.data.outcome: "outcome"}
    roles |= dict.fromkeys(plan.covariates, "covariate")
    known = plan.data.sources.to_dict("index")
    table = sources_table({trait: known.get(trait, {}) for trait in roles})
    table.insert(0, "role", list(roles.values()))
    return table.reset_index()
