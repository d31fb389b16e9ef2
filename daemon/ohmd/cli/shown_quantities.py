"""Which quantities of a run's result the terminal shows, going by its procedure's labels."""

from collections.abc import Collection

from ohmd import plugins
from ohmd.messages import RunResult
from ohmd.runs.labels import Labelled


def repeated_budgets(result: RunResult) -> Collection[str]:
    return _procedure(result).repeated_budgets(result)


def coefficients(result: RunResult) -> list[str]:
    """Those that need all their digits. A headline, such as R0, is rounded as in any list."""
    procedure = _procedure(result)
    return [
        name
        for name in result.quantities
        if procedure.label(_own(name), {}).all_digits and _own(name) not in procedure.headline
    ]


def main_quantities(result: RunResult) -> list[str]:
    """What the run was made for, without the steps on the way to it. The headline comes first."""
    procedure, names = _procedure(result), list(result.quantities)
    headline = procedure.headline
    heads = [name for name in names if _own(name) in headline]
    if len({name.rpartition(".")[0] for name in heads}) > 1:
        return heads  # one line for each item of a rack
    repeated = set(repeated_budgets(result)) - set(coefficients(result))

    def is_main(name: str) -> bool:
        own = _own(name)
        channel = name.removesuffix(own)
        if own == "ratio":
            return f"{channel}resistance" not in names
        if own in ("resistance", "t90") and f"{channel}error" in names:
            return False
        return not (procedure.label(own, {}).annex_only or name in repeated)

    first = [name for key in headline for name in heads if _own(name) == key][:1]
    return [*first, *(name for name in filter(is_main, names) if name not in first)] or names


def _own(name: str) -> str:
    """A quantity of one of several channels is called CHANNEL.NAME."""
    channel, dot, own = name.partition(".")
    return own if dot and " " not in channel else name


def _procedure(result: RunResult) -> type[Labelled]:
    """A subscriber may not have the package that provides the procedure."""
    if result.procedure not in plugins.names(plugins.PROCEDURES):
        return Labelled
    found: type[Labelled] = plugins.labels_of(result.procedure)
    return found
