"""Harvest rules: which point of a TAC's distribution becomes the advice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from trl_assess.errors import Fault, InputError, suggest
from trl_assess.spec.management import ProcedureSpec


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


EMPIRICAL = ("constant_catch", "cpue_slope", "schaefer", "survey_slope", "ramp", *RULES)
"""The rules of procedures that need only data, and so can set a real TAC."""


def rule_title(name: str) -> str:
    return RULES[name].title if name in RULES else f"Procedure {name}"


def check_rule(
    name: str, procedures: Mapping[str, ProcedureSpec], key: str = "", place: str = ""
) -> None:
    """A rule is built in, or is one of the spec's procedures."""
    known = [*RULES, *(n for n, procedure in procedures.items() if procedure.rule in EMPIRICAL)]
    if name not in known:
        problem = f"there is no rule {name!r}."
        if name in procedures:
            problem = f"the procedure {name!r} can be used only in trials."
        raise InputError(Fault(problem, suggest(name, dict.fromkeys(known), "rules"), place, key))
