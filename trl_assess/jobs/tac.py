"""`tac`: catch advice for the next two years."""

from pathlib import Path

from trl_assess.advice.tac import Advice, advise
from trl_assess.assessment import load
from trl_assess.bundled import DEFAULT_SPEC
from trl_assess.jobs.common import save_run
from trl_assess.jobs.estimator import Estimator
from trl_assess.reporting.advice_tables import advice_tables
from trl_assess.reporting.text import table_files
from trl_assess.spec.overrides import Overrides
from trl_assess.spec.rules import check_rule
from trl_assess.store.folder import to_json


def tac(
    spec: str | Path = DEFAULT_SPEC,
    *,
    rule: str | int | None = None,
    method: str | None = None,
    overrides: Overrides | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
) -> Advice:
    """Fit, and apply `rule` or else the spec's. The other arguments are those of `fit`.

    If the fit has not converged, the result's `years` is empty and its `warnings` say why.
    """
    if rule is not None:
        rule = str(rule)
        check_rule(rule, place="--rule")
    assessment = load(spec, overrides, method=method, seed=seed)
    advice = advise(Estimator(out, resume)(assessment), rule)
    if out is not None:
        files = {**table_files(advice_tables(advice)), "tac.json": to_json(advice.to_dict())}
        save_run(out, advice.fit, {"tac": files})
    return advice
