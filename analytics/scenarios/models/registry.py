"""The scenario models. A new one is a module with a `Model`, and a line here."""

from ...parameters.parameters import MODEL_NAMES
from .definition import Model
from .filtered import FILTERED
from .historical import HISTORICAL
from .normal import DELTA_GAMMA, DELTA_NORMAL, PCA
from .oberman import OBERMAN
from .stressed import STRESSED

MODELS: dict[str, Model] = {}


def add_model(model: Model) -> None:
    """Register a model, so that the settings can name it."""
    MODELS[model.name] = model
    if model.name not in MODEL_NAMES:
        MODEL_NAMES.append(model.name)


for _model in (FILTERED, PCA, OBERMAN, HISTORICAL, DELTA_GAMMA, DELTA_NORMAL, STRESSED):
    add_model(_model)
