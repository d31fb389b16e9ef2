"""What positions and methods mean for the wiring of a meter, also while no order uses them.

An item may still be connected when its order has ended. So a position's terminals count as used at
all times, and a job that shares them always asks the operator.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.planning import MeterWiring
from ohmd.station.instruments import InstrumentEntry
from ohmd.station.methods import Method, Position
from ohmd.station.problems import Problems
from ohmd.station.wiring import Connections, Wiring
from ohmd_drivers.errors import SettingError
from ohmd_drivers.readout_inputs import Readout
from ohmd_drivers.roles import RatioSetup, Scanner
from ohmd_drivers.units import format_current


@dataclass(frozen=True)
class Places:
    positions: Mapping[str, Position]
    methods: Mapping[str, Method]
    items: Collection[str] = ()  # of the open orders
    left_behind: Sequence[tuple[str, Connection]] = ()  # each with its position
    in_baths: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the items of each bath


class PositionWiring(Wiring):
    def __init__(
        self, problems: Problems, instruments: Mapping[str, InstrumentEntry], places: Places
    ) -> None:
        super().__init__(problems, instruments)
        self._places = places
        # An item stands in its bath all through its order, also while another job sets that bath.
        for name, bath in self._baths.items():
            holds = [*bath.holds, *places.in_baths.get(name, ())]
            self._baths[name] = bath.model_copy(update={"holds": holds})

    def check_methods(self, catalog: Catalog) -> None:
        """As far as that can be done with no item. A booking checks the rest."""
        for name, method in self._places.methods.items():
            own, key = method.settings, f"methods.{name}"
            positions = [
                one for one in self._places.positions.values() if method.fits(one, catalog)
            ]
            reasons = [list(self._refusals(method, one, catalog)) for one in positions]
            if reasons and all(reasons):
                self._report(key, *reasons[0])
            if not positions:
                self._report(key, f"no position is on the meter that has {own.standard}")
        self._check_references(catalog)
        for name, position in self._places.positions.items():
            scanner = self._drivers.get(catalog.meters[position.instrument].scanner or "")
            if isinstance(scanner, Scanner) and (channel := position.scanner_channel):
                try:
                    scanner.plan(channel, 2 if channel == 1 else 1)
                except SettingError as error:
                    self._report(f"positions.{name}", str(error))

    def _check_references(self, catalog: Catalog) -> None:
        """A standard is on one reference input. On any other, some other resistor would pass for
        it."""
        channels = [own.channel for own in catalog.channels.values() if own.unknown.takes_current]
        for name, position in self._places.positions.items():
            channels += [way.channel(name, position) for way in self._methods_at(position, catalog)]
        first_seen: dict[tuple[str, str], RatioSetup] = {}
        for channel in channels:
            if not isinstance(meter := self._meters[channel.instrument], Readout):
                continue
            setup = _wired_at(channel.input, channel.standard_input)
            first = first_seen.setdefault((meter.name, channel.standard), setup)
            if meter.reference_input(first) != meter.reference_input(setup):
                both = " and ".join(
                    f"{meter.terminals(at)[1]} for input {at.input}" for at in (first, setup)
                )
                self._report(
                    f"instruments.{meter.name}",
                    f"{channel.standard} would be on {both}. Correct reference_input, or give each "
                    "method of that standard its standard_input",
                )

    def _refusals(self, method: Method, position: Position, catalog: Catalog) -> Iterator[str]:
        own, limit = method.settings, catalog.artefacts[method.settings.standard].max_current
        if own.nominal is None:
            return
        setup = _setup(method, position, catalog)
        try:
            plan = self._meters[position.instrument].plan(setup)
        except SettingError as error:
            yield str(error)
            return
        if (current := plan.standard_current(setup.unknown / setup.standard)) > limit:
            yield (
                f"{format_current(current)} in {own.standard} is above its max_current of "
                f"{format_current(limit)}"
            )

    def _wirings(
        self, everything: Mapping[str, Connections], catalog: Catalog
    ) -> dict[str, MeterWiring]:
        wirings, places = super()._wirings(everything, catalog), self._places
        occupants = defaultdict[tuple[str, str], set[str]](set)  # by meter and terminals
        for meter, wiring in wirings.items():
            for channel in (one.channel for one in wiring.connections):
                if channel.unknown not in places.items:
                    at = self._terminals(meter, channel.input, channel.standard_input)
                    occupants[meter, at[0]].add(channel.unknown)
                    occupants[meter, at[1]].add(channel.standard)
        for name, position in places.positions.items():
            meter = position.instrument
            for method in self._methods_at(position, catalog):
                channel = method.channel(name, position)
                at = self._terminals(meter, channel.input, channel.standard_input)
                occupants[meter, at[0]].add(f"position {name}")
                if position.is_by_hand:
                    occupants[meter, at[0]].add("whatever was there before")
                occupants[meter, at[1]].add(channel.standard)
        for meter, wiring in wirings.items():
            shared = {at for (of, at), who in occupants.items() if of == meter and len(who) > 1}
            # A scanner selects nothing that has left. Today's come last, so that their data count.
            left = [
                one
                for at, one in places.left_behind
                if places.positions.get(at, one.channel).instrument == meter
            ]
            wirings[meter] = replace(
                wiring,
                shared_terminals={*wiring.shared_terminals, *shared},
                connections=[*(() if catalog.meters[meter].scanner else left), *wiring.connections],
            )
        return wirings

    def _methods_at(self, position: Position, catalog: Catalog) -> Iterator[Method]:
        """Yield the methods that can ever be used there.

        The input of a readout may have a current and a reference of its own. The standard of a
        method that needs others is then never connected for that position.
        """
        for method in self._places.methods.values():
            if method.fits(position, catalog):
                # With no resistance for the item, a refusal holds for every item.
                setup = replace(_setup(method, position, catalog), unknown=0, unknown_highest=0)
                with suppress(SettingError):
                    if isinstance(meter := self._meters[position.instrument], Readout):
                        meter.plan(setup)
                    yield method

    def _terminals(self, meter: str, unknown: int | None, standard: int | None) -> tuple[str, str]:
        return self._meters[meter].terminals(_wired_at(unknown, standard))


def _wired_at(unknown: int | None, standard: int | None) -> RatioSetup:
    """Return a setup of which only the inputs matter."""
    return RatioSetup(1e-3, 1e-3, 100, 100, 100, input=unknown, standard_input=standard)


def _setup(method: Method, position: Position, catalog: Catalog) -> RatioSetup:
    own, channel = method.settings, method.channel("item", position)
    return RatioSetup(
        current=own.current,
        range_current=own.current,
        unknown=own.nominal or 0.0,
        unknown_highest=own.nominal or 0.0,
        standard=catalog.artefacts[own.standard].nominal,
        input=channel.input,
        standard_input=channel.standard_input,
        reversal_time=channel.reversal_time,
    )
