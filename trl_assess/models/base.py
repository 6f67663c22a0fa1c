"""What every back-end provides. Nothing outside `models` knows more of a model than this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from trl_assess.arrays import Array, Floats, Integers
from trl_assess.data.table import Column, Dataset
from trl_assess.data.window import Window
from trl_assess.models.likelihoods import Component, Prediction, Score, Term
from trl_assess.models.parameters import Parameters, Values
from trl_assess.spec.sections import RunSpec

PRIORS = Component("priors", "priors")

# A model makes and frees many short-lived arrays. Once it has freed one block this large, glibc
# keeps such memory rather than returning it after every call, which halves the time of a batch.
np.empty(30_000_000, dtype=np.uint8)


@dataclass(frozen=True)
class Series:
    """A yearly quantity; `values` is (years, batch)."""

    label: str
    unit: str
    years: Integers
    values: Array


class Derived(NamedTuple):
    """Everything that is reported with an interval. Quantities are (batch,)."""

    quantities: dict[str, Array]
    series: dict[str, Series]


class Predicted(NamedTuple):
    """A prediction for each term, and the scores of the components that have no data."""

    terms: dict[str, Prediction]
    penalties: dict[str, Score]


@dataclass(frozen=True)
class Row:
    """A row of a results table: a quantity, or else a fixed `text`."""

    name: str
    label: str
    decimals: int = 2
    text: str = ""


@dataclass(frozen=True)
class Outline:
    """The rows that a model's tables show, in order.

    `components` lists all that the model can have; those that a run lacks are shown as unused.
    """

    parameters: Sequence[Row]
    estimates: Sequence[Row]
    depletion: Sequence[Row]
    components: Mapping[str, str]
    reference: Mapping[str, Sequence[Row]]
    reference_notes: Sequence[str] = field(default=())


class Model(ABC):
    """A pure function from a batch of parameter vectors to scores and derived quantities.

    It must be complex-safe (see `safe`) and keep abundance positive by construction.
    """

    schema: ClassVar[type[RunSpec]]

    parameters: Parameters
    terms: Sequence[Term]
    penalties: Sequence[Component]

    def __init__(self, spec: RunSpec, window: Window) -> None:
        self.window = window

    @classmethod
    @abstractmethod
    def columns(cls, spec: RunSpec) -> Mapping[str, Sequence[Column]]:
        """The columns wanted from the catch file and from each source."""

    @abstractmethod
    def predict(self, values: Values) -> Predicted:
        """What the likelihood needs, and no more: this is the hot path."""

    @abstractmethod
    def derive(self, values: Values) -> Derived:
        """The reported quantities, with `tac_<year>` for each of `advice_years`."""

    @abstractmethod
    def outline(self) -> Outline: ...

    @abstractmethod
    def simulate(
        self, values: Values, sigmas: Mapping[str, float], rng: np.random.Generator
    ) -> Dataset:
        """New observations for the years and precision of the real ones, from a batch of one."""

    @abstractmethod
    def capped_years(self, values: Values) -> list[int]:
        """Years whose catch the stock could not supply, at the first values of the batch."""

    def cautions(self, estimates: Mapping[str, float]) -> list[str]:
        """What a user must be told about these estimates."""
        return []

    @property
    def advice_years(self) -> tuple[int, int]:
        return self.window.assessment_year + 1, self.window.assessment_year + 2

    @property
    def informed(self) -> bool:
        """Whether any observations count. Without them a fit only repeats the priors."""
        return any(term.component.weight for term in self.terms)

    @property
    def components(self) -> list[Component]:
        priors = [PRIORS] if any(p.prior for p in self.parameters.free) else []
        return [*(term.component for term in self.terms), *self.penalties, *priors]

    def scores(self, values: Values) -> dict[str, Score]:
        """Every component's unweighted score."""
        predictions, penalties = self.predict(values)
        scores = {t.component.name: t.score(predictions[t.component.name]) for t in self.terms}
        if (priors := self.parameters.prior_nll(values)) is not None:
            scores[PRIORS.name] = Score(priors)
        return scores | penalties

    def objective(self, points: Array) -> Array:
        """The weighted sum of the scores, for each row of working vectors."""
        with np.errstate(all="ignore"):
            scores = self.scores(self.parameters.unpack(points))
            weighted = [c.weight * scores[c.name].nll for c in self.components if c.weight]
            return np.asarray(np.sum(weighted, axis=0))

    def sigmas(self, point: Floats) -> dict[str, float]:
        """The sigma of each component that has one, at one working vector."""
        with np.errstate(all="ignore"):
            scores = self.scores(self.parameters.unpack(point))
        return {name: float(s.sigma[0]) for name, s in scores.items() if s.sigma is not None}

    def report(self, points: Array) -> Derived:
        """`derive` at working vectors, with the parameters themselves among the quantities."""
        values = self.parameters.unpack(points)
        with np.errstate(all="ignore"):
            quantities, series = self.derive(values)
        own = {p.name: values[p.name] for p in self.parameters.all if not p.group}
        return Derived(own | quantities, series)
