"""What the report says, and in what order."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

from trl_assess.advice.tac import Advice
from trl_assess.assessment import Assessment
from trl_assess.inference.result import Fit, provenance
from trl_assess.inference.sensitivity import Sensitivities
from trl_assess.reporting.advice_tables import advice_tables
from trl_assess.reporting.chart import Chart
from trl_assess.reporting.data_tables import data_tables
from trl_assess.reporting.document.blocks import (
    Block,
    Content,
    Figure,
    Paragraph,
    Points,
    Section,
    Tabulated,
)
from trl_assess.reporting.document.opening import opening
from trl_assess.reporting.document.stored import Stored
from trl_assess.reporting.figures import posterior, render, results
from trl_assess.reporting.fit_tables import fit_tables, sensitivity_tables
from trl_assess.reporting.table import SIMULATED, Cell, Line, Table

_NOT_CONVERGED = "NOT CONVERGED"
_METHODS = {"mle": "optimisation", "mcmc": "MCMC"}


def describe(
    advice: Advice, sensitivities: Sensitivities | None, stored: Sequence[Stored]
) -> Content:
    """The whole report, with its figures drawn."""
    fit, assessment = advice.fit, advice.fit.assessment
    own = _charts(fit, sensitivities)
    figures = _figures([*own, *(chart for found in stored for chart in found.charts)], assessment)

    def tabulated(tables: Iterable[Table]) -> list[Block]:
        return [
            Tabulated(replace(t, simulated=t.simulated or assessment.simulated)) for t in tables
        ]

    estimates, *others = fit_tables(fit)
    runs = sensitivity_tables(sensitivities) if sensitivities else []
    body = [
        Section("Data", [Tabulated(*listing) for listing in data_tables(assessment)]),
        Section("Results", tabulated([estimates, *runs, *others, *advice_tables(advice)])),
        Section("Figures", list(islice(figures, len(own)))),
    ]
    for found in stored:
        blocks: list[Block] = [Paragraph(found.summary)] if found.summary else []
        blocks += [Points(found.concerns)] if found.concerns else []
        blocks += [*tabulated(found.tables), *islice(figures, len(found.charts))]
        body.append(Section(found.add_on.heading, blocks))
    body.append(Section("Provenance", tabulated([_provenance_table(fit)])))

    banners = {}
    if assessment.simulated:
        banners[SIMULATED] = "some or all of this run's data are not real. It is not advice."
    if not fit.converged:
        banners[_NOT_CONVERGED] = "nothing in this report is advice."
    return Content(
        title=assessment.spec.title or assessment.name,
        subtitle=(
            f"Stock assessment for {assessment.window.assessment_year}: the "
            f"{assessment.spec.model} model, fitted by {_METHODS[fit.method]}"
        ),
        banners=[f"{label}: {text}" for label, text in banners.items()],
        stamp=", ".join(banners),
        opening=opening(advice, sensitivities, stored),
        body=[section for section in body if section.blocks],
    )


def _charts(fit: Fit, sensitivities: Sensitivities | None) -> list[Chart]:
    charts = list(results.fit_charts(fit))
    if sensitivities:
        charts.append(results.sensitivity_chart(sensitivities))
    return [*charts, *posterior.posterior_charts(fit)]


def _figures(charts: Sequence[Chart], assessment: Assessment) -> Iterator[Figure]:
    """The charts drawn and numbered, each with a name that is safe, and its own, as a file's."""
    named: dict[str, Chart] = {}
    for chart in charts:
        stem = re.sub(r"[^a-z0-9_-]+", "_", chart.name.lower())[:80] or "figure"
        candidates = (stem if n == 1 else f"{stem}_{n}" for n in count(1))
        name = next(candidate for candidate in candidates if candidate not in named)
        named[name] = replace(chart, name=name, simulated=chart.simulated or assessment.simulated)
    for at, drawn in enumerate(render.render_all(list(named.values())), 1):
        yield Figure(at, drawn.chart, drawn.png, drawn.svg)


def _provenance_table(fit: Fit) -> Table:
    record = provenance(fit.assessment)
    groups = {
        "Run": {
            "Spec": record["spec"],
            "Model": fit.assessment.spec.model,
            "Method": fit.method,
            "Seed": record["seed"],
            "Fingerprint of settings and data": record["fingerprint"],
        },
        "Input files, with their SHA-256": {
            name: f"{file['file']} {file['sha256']}" for name, file in record["files"].items()
        },
        "Versions": record["versions"],
    }
    lines = []
    for heading, entries in groups.items():
        lines += [Line(heading), *(Line(k, [Cell(str(v))]) for k, v in entries.items())]
    note = "resolved-spec.toml, saved with this report, holds every setting and repeats the run."
    return Table("provenance", "What went into this run", ("Item", "Value"), lines, [note])
