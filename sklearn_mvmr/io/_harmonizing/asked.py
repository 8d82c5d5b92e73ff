"""What the user asked for: how the instruments are chosen, and which trait has which role."""

from dataclasses import dataclass, replace
from typing import Any

from ..._findings import Finding
from ..._utils.defaults import CLUMP_R2, DISTANCE_KB, PROXY_R2
from ..._utils.messages import find_name, listing
from .._gwas.read_gwas import check_threshold
from .._panel.clumping import check_distance, check_r2
from .._panel.file_sets import Reference
from .._panel.panel import Panel
from .._tables.trait_names import Names, as_list, choose_traits
from .opening import TraitFiles
from .regions import Region, read_regions

_WHOLE_CHROMOSOME_KB = 1e12  # stands for an infinite distance, which JSON cannot hold
SEPARATOR = ";"  # Between the traits in the column instrument_for.


@dataclass(frozen=True)
class Criteria:
    """Either ``ids`` or ``p_threshold``. What is not used is None."""

    ids: list[str] | None
    p_threshold: float | None
    distance_kb: float
    regions: list[Region]
    panel: Panel | None
    clump_r2: float | None
    proxy_r2: float | None

    @classmethod
    def checked(
        cls,
        ids: list[str] | None,
        p_threshold: float | None,
        distance_kb: float | None,
        region: Any,
        reference: Reference | None,
        clump_r2: float,
        proxy_r2: float | None,
    ) -> "Criteria":
        listed = ids is not None
        if listed == (p_threshold is not None):
            raise ValueError("Give one of instruments= (a list of variants) and p_threshold=.")
        check_threshold(p_threshold)
        if distance_kb is not None and listed:
            raise ValueError("distance_kb (--distance-kb) needs p_threshold; a list is not pruned.")
        if (regions := read_regions(region)) and listed:
            raise ValueError("region (--region) needs p_threshold; a list is used as it is.")
        distance_kb = DISTANCE_KB if distance_kb is None else distance_kb
        check_distance(distance_kb)
        check_r2("clump_r2", clump_r2)
        if proxy_r2 is not None:
            check_r2("proxy_r2", proxy_r2)
        if reference is None:
            if clump_r2 != CLUMP_R2:
                raise needs_panel("clump_r2")
            if proxy_r2 not in (None, PROXY_R2):
                raise needs_panel("proxy_r2")
            return cls(ids, p_threshold, float(distance_kb), regions, None, None, None)
        if listed and clump_r2 != CLUMP_R2:
            raise ValueError(LIST_NOT_CLUMPED)
        return cls(
            ids,
            p_threshold,
            float(distance_kb),
            regions,
            Panel(reference),
            None if listed else float(clump_r2),
            None if proxy_r2 is None else float(proxy_r2),
        )

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {"instruments": "list", "n_listed": len(self.ids or ())}
        if self.p_threshold is not None:
            settings = {"instruments": "p_threshold", "p_threshold": float(self.p_threshold)}
            settings["distance_kb"] = min(self.distance_kb, _WHOLE_CHROMOSOME_KB)
        if self.regions:
            settings["region"] = [f"{one.trait}:{one}".lstrip(":") for one in self.regions]
        return settings | {
            "reference": None if self.panel is None else self.panel.name,
            "n_reference_people": None if self.panel is None else self.panel.n_people,
            "clump_r2": self.clump_r2,
            "proxy_r2": self.proxy_r2,
        }


LIST_NOT_CLUMPED = "clump_r2 (--clump-r2) needs p_threshold; a list is not clumped."


def needs_panel(name: str) -> ValueError:
    flag = "--" + name.replace("_", "-")
    return ValueError(f"{name} ({flag}) needs a reference panel: pass reference= (--reference).")


def spellings(
    known: list[str], exposure: Names, outcome: Names
) -> tuple[dict[str, str], list[str]]:
    """The user's spelling of each source's name; and the outcomes."""
    outcomes = as_list(outcome, "outcome")
    if not outcomes:
        raise ValueError("outcome must name at least one trait.")
    named = choose_traits(
        known, set(), "sources", exposure=exposure, outcome=outcomes[0], covariates=outcomes[1:]
    )
    return named | {name: name for name in sorted(known) if name not in named}, outcomes


@dataclass(frozen=True)
class TraitRoles:
    """``instrumented`` are the other traits that get instruments; None if that was not asked.

    It is an error if one of ``required`` has none. With ``own_rows``, an exposure's instruments
    need no value for the other exposures.
    """

    exposure: str | list[str]
    covariates: list[str]
    outcomes: list[str]
    instrumented: list[str] | None = None
    required: tuple[str, ...] = ()
    own_rows: bool = False

    @classmethod
    def of(
        cls, opened: TraitFiles, exposure: Names, outcomes: list[str], instruments_for: Names | None
    ) -> "TraitRoles":
        def supplied(names: list[str]) -> list[str]:
            return [trait for name in names for trait in opened.supplied.get(name, [name])]

        named = as_list(exposure, "exposure")
        exposures, outcomes = supplied(named), supplied(outcomes)
        covariates = sorted(set(opened.files) - {*exposures, *outcomes})
        is_single = isinstance(exposure, str) and exposures == named
        roles = cls(named[0] if is_single else exposures, covariates, outcomes)
        if instruments_for is not None:
            asked = as_list(instruments_for, "instruments_for")
            if not asked:
                raise ValueError("instruments_for must name at least one trait, or be 'all'.")
            known = list(dict.fromkeys([*roles.traits, *opened.supplied]))
            is_all = "all" in asked and "all" not in known
            asked = [name for name in asked if not (is_all and name == "all")]
            found = [find_name(name, known, noun="trait", where="sources") for name in asked]
            required = (*exposures, *supplied(found))
            others = [t for t in (*covariates, *outcomes) if is_all or t in required]
            roles = replace(roles, instrumented=others, required=required)
        owners = [*exposures, *(roles.instrumented or ())]
        if unfit := [trait for trait in owners if SEPARATOR in trait]:
            raise ValueError(
                f"{listing(unfit)} cannot name a trait that has instruments, since {SEPARATOR!r} "
                "separates such names in the table. Give it another name, as in NAME=FILE, with "
                "study= (--study) if its file holds several."
            )
        return roles

    @property
    def exposures(self) -> list[str]:
        return [self.exposure] if isinstance(self.exposure, str) else self.exposure

    @property
    def traits(self) -> list[str]:
        """In the table's order, in which the first outcome comes last, as ``y``."""
        return [*self.exposures, *self.covariates, *self.outcomes[1:], self.outcomes[0]]

    @property
    def needed(self) -> list[str]:
        """Those for which every instrument needs a value."""
        return self.covariates if self.own_rows else [*self.exposures, *self.covariates]

    def traits_of(self, owner: str) -> list[str]:
        """Those whose hits are in a set."""
        return [owner] if owner else self.exposures

    def on_own_rows(self) -> "TraitRoles":
        """Among many exposures, one that has no instruments does not stop the others."""
        required = tuple(trait for trait in self.required if trait not in self.exposures)
        return replace(self, instrumented=self.instrumented or [], required=required, own_rows=True)

    def without_instruments(self, trait: str, why: str) -> Finding:
        code = "exposure_without_instruments" if trait in self.exposures else "no_instruments"
        return Finding(code, f"{trait!r} has no instruments of its own{why}", trait)

    def findings(self) -> list[Finding]:
        message = (
            "Each exposure has its own rows, where the others may lack values. They are no "
            "covariates for one another, unless covariates= (--covariates) names them."
        )
        return [Finding("own_rows", message)] if self.own_rows else []

    def without(self, traits: list[str]) -> "TraitRoles":
        return replace(
            self,
            covariates=[trait for trait in self.covariates if trait not in traits],
            outcomes=[trait for trait in self.outcomes if trait not in traits],
        )
