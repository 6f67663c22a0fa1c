"""The back-ends, and the pieces that they share. Each is imported only when a spec names it."""

from importlib import import_module

from trl_assess.errors import Fault, InputError, suggest
from trl_assess.models.base import Model

_BACK_ENDS = {
    "integrated": "IntegratedModel",
    "cohort": "CohortModel",
    "production": "ProductionModel",
    "aspm": "AspmModel",
}


def back_end(name: object) -> type[Model]:
    """The model class that a spec's `model` key names."""
    if not isinstance(name, str) or name not in _BACK_ENDS:
        problem = "the spec names no model." if name is None else f"{name!r} is not a model."
        raise InputError(Fault(problem, suggest(str(name), _BACK_ENDS, "models"), key="model"))
    model: type[Model] = getattr(import_module(f"{__name__}.{name}.model"), _BACK_ENDS[name])
    return model
