"""How the user asked for the instruments to be chosen."""

from dataclasses import dataclass
from typing import Any

from ..._utils.defaults import CLUMP_R2, DISTANCE_KB, PROXY_R2
from .._gwas.read_gwas import check_threshold
from .._panel.clumping import check_distance, check_r2
from .._panel.file_sets import Reference
from .._panel.panel import Panel
from .regions import Region, read_regions

_WHOLE_CHROMOSOME_KB = 1e12  # stands for an infinite distance, which JSON cannot hold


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
