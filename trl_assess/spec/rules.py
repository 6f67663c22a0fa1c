"""Harvest rules: which point of a TAC's distribution becomes the advice."""

from collections.abc import Callable
from dataclasses import dataclass

from trl_assess.errors import Fault, InputError, suggest


@dataclass(frozen=True)
class Rule:
    """`probability` gives, for the spec's interval level, the quantile to advise."""

    title: str
    description: str
    probability: Callable[[float], float]


RULES = {
    "1": Rule("Rule 1", "the lower end of the {level:g}% interval", lambda level: (1 - level) / 2),
    "estimate": Rule("Plain estimate", "the estimate itself", lambda _: 0.5),
}


def check_rule(name: str, key: str = "", place: str = "") -> None:
    if name not in RULES:
        remedy = suggest(name, RULES, "rules")
        raise InputError(Fault(f"there is no rule {name!r}.", remedy, place, key))
