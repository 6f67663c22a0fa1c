"""The fit under examination, and the refits that more than one check uses."""

from dataclasses import dataclass
from functools import cached_property

from trl_assess.assessment import Assessment
from trl_assess.diagnostics.check import NotApplicable
from trl_assess.inference.mle import summarise_mode
from trl_assess.inference.refit import Refit, Variation, refit_all
from trl_assess.inference.result import Fit
from trl_assess.models.base import Model


@dataclass(frozen=True)
class Subject:
    """`fit` is the run's own, by whichever method."""

    fit: Fit

    @property
    def assessment(self) -> Assessment:
        return self.fit.assessment

    @property
    def model(self) -> Model:
        return self.assessment.model

    @property
    def year(self) -> int:
        return self.assessment.window.assessment_year

    @property
    def tac_name(self) -> str:
        return f"tac_{self.model.advice_years[0]}"

    @cached_property
    def base(self) -> Fit:
        """The converged fit that refits are compared with, made by the same method as they are."""
        same_method = self.fit.method == "mle" or self.model.needs_mcmc
        fit = self.fit if same_method else summarise_mode(self.assessment, self.fit.mode)
        if not fit.converged:
            raise NotApplicable("It needs a fit that has converged.")
        return fit

    def require_optimum(self) -> None:
        """For the checks that need dozens of fits by optimisation."""
        if self.model.needs_mcmc:
            raise NotApplicable(f"It refits by optimisation many times. {self.model.needs_mcmc}")

    @cached_property
    def peels(self) -> list[Refit]:
        """The assessment as it would have been one, two and more years earlier."""
        counts = range(1, self.assessment.spec.diagnostics.peels + 1)
        variations = [Variation(str(self.year - k), self._peel(k), distant=True) for k in counts]
        return refit_all("Retrospective peels", self.base, variations)

    def _peel(self, years: int) -> dict[str, object]:
        overrides = self.model.peel(years)
        for name, source in self.assessment.spec.sources().items():
            if not source.active:
                continue
            usual, table = self.year - source.lag, self.assessment.window.tables.get(name)
            latest = int(table.years.max()) if table else usual
            if latest > usual:  # a source that is more timely than usual stays so
                last = latest - years
            elif source.last_year is None:
                continue
            elif source.last_year >= usual - 1:  # and one held back by a year stays behind
                last = min(source.last_year, usual) - years
            else:  # a series that has ended
                last = min(source.last_year, usual - years)
            if source.first_year and last < source.first_year:
                overrides[f"data.{name}.enabled"] = False
            else:
                overrides[f"data.{name}.last_year"] = last
        return overrides
