"""Figures of simulated futures: fan charts, and the trade-offs between procedures."""

import numpy as np

from trl_assess.arrays import Floats, Integers
from trl_assess.inference.result import Fit
from trl_assess.management.evidence import total_catches
from trl_assess.management.performance import Performance, summarise
from trl_assess.management.trials import Trial
from trl_assess.reporting.chart import Chart, Layer, Panel, numbers

_PAST_YEARS = 12
_MOST_PANELS = 8


def fan_charts(stem: str, trial: Trial, fit: Fit) -> list[Chart]:
    """Spawning biomass, and catch, with a panel for each procedure."""
    window, charts = fit.assessment.window, []
    past, stock = window.years[-_PAST_YEARS:], fit.series["depletion"]
    known = np.isin(stock.years, past)
    depletion = [Layer("line", "Estimated", numbers(past), numbers(stock.estimate[known]))]
    for label, name in (("Target", "target_depletion"), ("Limit", "limit_depletion")):
        if (level := fit.quantities[name].estimate) is not None:
            depletion.append(Layer("horizontal", label, y=[level]))
    catches = [
        Layer("line", "Past catch", numbers(past), numbers(total_catches(window)[-len(past) :]))
    ]
    caption = "The median of the simulated futures, with bands that hold 50% and 90% of them."
    every = list(trial.performances.values())
    for at, first in enumerate(range(0, len(every), _MOST_PANELS)):
        shown, suffix = every[first : first + _MOST_PANELS], f"-{at + 1}" if at else ""
        biomass = [
            _panel(p, "Spawning biomass over unfished", p.years, p.depletion, depletion)
            for p in shown
        ]
        caught = [_panel(p, "Catch (t)", p.years[:-1], p.paths.catch, catches) for p in shown]
        for name, title, panels in (
            ("biomass", "spawning biomass", biomass),
            ("catch", "catch", caught),
        ):
            charts.append(
                Chart(
                    f"{stem}-{name}{suffix}",
                    f"Simulated futures: {title}",
                    panels,
                    caption,
                    fit.assessment.simulated,
                    same_scale=True,
                )
            )
    return charts


def _panel(
    each: Performance, label: str, years: Integers, values: Floats, rest: list[Layer]
) -> Panel:
    x = numbers(years)
    median, *limits = map(numbers, np.quantile(values, [0.5, 0.05, 0.95, 0.25, 0.75], axis=1))
    bands = [
        Layer("line", "Future", x, median, limits[at], limits[at + 1], main=True) for at in (0, 2)
    ]
    return Panel("Year", label, [*bands, *rest], each.procedure.title)


def trade_off_chart(trial: Trial, fit: Fit) -> Chart:
    panels = []
    for name, label in (
        ("final_depletion", "Final spawning biomass over unfished"),
        ("aav", "Average annual variation in catch"),
    ):
        layers = []
        for each in trial.performances.values():
            x, y = (summarise(each.statistics[key]) for key in ("average_catch", name))
            point = [x["estimate"]], [y["estimate"]], [y["lower"]], [y["upper"]]
            layers.append(Layer("points", each.procedure.title, *point))
        panels.append(Panel("Median of the average catch (t)", label, layers))
    caption = "Each procedure's median, with a bar that holds 90% of its simulated futures."
    title = "Trade-offs on simulated futures"
    return Chart("mse-trade-offs", title, panels, caption, fit.assessment.simulated)
