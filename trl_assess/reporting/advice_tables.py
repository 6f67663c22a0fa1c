"""Tables 7 and 8 of the 2010 report: the record of TACs, and the new advice."""

from trl_assess.advice.tac import Advice
from trl_assess.data.table import DataTable
from trl_assess.inference.result import number
from trl_assess.reporting.fit_tables import POSTERIOR_NOTE, probability_notes
from trl_assess.reporting.table import Cell, Line, Table
from trl_assess.spec.rules import RULES


def advice_tables(advice: Advice) -> list[Table]:
    """Tables 7 and 8; none when there is no advice."""
    return [history_table(advice), forecast_table(advice)] if advice.years else []


def history_table(advice: Advice) -> Table:
    assessment = advice.fit.assessment
    window = assessment.window
    history = window.tables.get("tac_history")
    tacs, provisional = _by_year(history, "tac"), _by_year(history, "provisional_tac")
    catch = window.tables["catch"]
    caught = dict(zip(catch.years.tolist(), catch.matrix(catch.values).sum(axis=1), strict=True))
    first = min([window.assessment_year, *tacs, *provisional])
    lines = [
        Line(str(y), [Cell(tacs.get(y)), Cell(provisional.get(y)), Cell(number(caught.get(y)))])
        for y in range(first, window.assessment_year + 1)
    ]
    lines += [
        Line(str(year.year), [Cell(year.estimate, form="({})"), Cell(year.tac)])
        for year in advice.years
    ]
    notes = ["Figures in brackets are model estimates, not TACs that were set."]
    if window.assumed_catch is not None:
        notes.append(f"The {window.assessment_year} catch is assumed: {window.assumed_catch:g} t.")
    return Table(
        "table7",
        "Table 7. Performance of the fishery against its TAC",
        ("Year", "Model TAC (t)", "Preliminary TAC (t)", "Catch (t)"),
        lines,
        notes,
        assessment.simulated,
    )


def forecast_table(advice: Advice) -> Table:
    level = f"{100 * advice.level:g}%"
    limits = [f"{level} lower", f"{level} upper", "90% lower", "90% upper"]
    lines = [
        Line(
            str(year.year),
            [
                Cell(value)
                for value in (
                    *(year.tac, year.estimate, *year.interval),
                    *(year.quantity.lower, year.quantity.upper),
                )
            ],
        )
        for year in advice.years
    ]
    first, second = advice.fit.assessment.model.advice_years
    notes = [
        f"{RULES[advice.rule].title}: the TAC is {advice.description}.",
        f"The {second} figures assume that the {first} estimate is caught.",
    ]
    if advice.fit.draws:
        errors = [f"{y.monte_carlo_error or 0:.1f} t ({y.year})" for y in advice.years]
        notes += [POSTERIOR_NOTE, f"Monte Carlo error of the TAC: {', '.join(errors)}."]
        notes += probability_notes(advice.fit)
    return Table(
        "table8",
        "Table 8. Provisional forecast TAC",
        ("Year", "TAC (t)", "Estimate (t)", *limits),
        lines,
        notes,
        advice.fit.assessment.simulated,
    )


def _by_year(table: DataTable | None, column: str) -> dict[int, float]:
    if table is None or column not in table.values:
        return {}
    rows = table.having(column)
    return dict(zip(rows.years.tolist(), rows[column].tolist(), strict=True))
