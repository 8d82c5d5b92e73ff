"""The choices that an analysis records."""

from dataclasses import dataclass, fields

from .._utils.defaults import FOLDS, REPEATS, RULES, TARGETS
from .._utils.validation import check_fraction, check_integer, check_non_negative, check_option

TUNING = ["target", "rule", "folds", "repeats"]


def named(keyword: str) -> str:
    """A keyword of `analyze` with its flag, for messages that both kinds of user read."""
    return f"{keyword} (--{keyword.replace('_', '-')})"


@dataclass
class Settings:
    seed: int = 0
    level: float = 0.95
    binary: bool = False
    alpha: float | None = None
    target: str = "mse"
    rule: str = "min"
    folds: int = FOLDS
    repeats: int = REPEATS
    p_threshold: float | None = None

    def __post_init__(self) -> None:
        check_integer(named("seed"), self.seed, 0)
        if self.seed >= 2**32:
            raise ValueError(f"{named('seed')} must be below 2**32; got {self.seed}.")
        check_fraction(named("level"), self.level)
        check_option(named("binary"), self.binary, [False, True])
        check_option(named("target"), self.target, TARGETS)
        check_option(named("rule"), self.rule, RULES)
        check_integer(named("folds"), self.folds, 2)
        check_integer(named("repeats"), self.repeats, 1)
        self.seed, self.binary = int(self.seed), bool(self.binary)
        if self.p_threshold is not None:
            check_fraction(named("p_threshold"), self.p_threshold)
        if self.alpha is not None:
            check_non_negative(named("alpha"), self.alpha)
            if others := [name for name in self.lasso_choices() if name != "alpha"]:
                raise ValueError(
                    f"{named('alpha')} replaces cross-validation, so leave out {named(others[0])}."
                )

    def lasso_choices(self) -> list[str]:
        """The lasso's settings that are not at their defaults."""
        changed = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        return [name for name in changed if name in ("alpha", *TUNING)]
