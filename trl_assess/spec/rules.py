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
) -> str:
    """The rule that `name` means: a built-in one, a procedure, or the one procedure of a kind."""
    known = [*RULES, *(n for n, procedure in procedures.items() if procedure.rule in EMPIRICAL)]
    if name in known:
        return name
    alike = [n for n in known if n not in RULES and procedures[n].rule == name]
    problem, remedy = f"there is no rule {name!r}.", suggest(name, dict.fromkeys(known), "rules")
    if name in procedures:
        problem = f"the procedure {name!r} can be used only in trials."
    elif len(alike) == 1:
        return alike[0]
    elif alike:
        problem = f"several procedures have the rule {name}."
        remedy = f"Name one of them: {', '.join(alike)}."
    elif name in EMPIRICAL:
        problem = f"no procedure of this spec has the rule {name}."
        remedy = f'Add a section [procedures.NAME], with rule = "{name}" and its constants.'
    raise InputError(Fault(problem, remedy, place, key))
