"""The engine's one error."""


class MetrologyError(ValueError):
    """The data or the model cannot give a result that could be trusted."""
