"""Whether an instrument is known to be off."""

from ohmd.messages import InstrumentStatus
from ohmd.service.bench import MAY_BE_ON, try_to_make_safe, with_warning
from ohmd.service.safety.claims import Claims
from ohmd.station.model import Station
from ohmd.store.journal import Journal
from ohmd_drivers.roles import Instrument
from ohmd_drivers.temperature_source import is_a_bath


class Health:
    def __init__(
        self, instrument: Instrument, station: Station, journal: Journal, claims: Claims
    ) -> None:
        self.instrument = instrument
        self.identity: str | None = None
        self.unsafe: str | None = None  # why its current could not be confirmed off
        self.crashed = False  # it has not been confirmed off since a daemon crashed on it
        self._claims = claims
        self._helpers: list[Instrument] = []
        self._outage: str | None = None
        self._silent: list[Instrument] = []
        self._driver = station.instruments[instrument.name].driver_name
        self._commissioned = station.is_commissioned(instrument.name)
        self._journal = journal

    @property
    def fault(self) -> str | None:
        if self.unsafe:
            return with_warning(self.unsafe, self.instrument.name)
        return self._outage

    def status(self, *, busy: bool) -> InstrumentStatus:
        return InstrumentStatus(
            driver=self._driver,
            state="fault" if self.fault else "busy" if busy else "idle",
            identity=self.identity,
            fault=self.fault,
            commissioned=self._commissioned,
        )

    async def identify(self) -> str:
        self.identity = await self.instrument.identify()
        return self.identity

    def note_outage(self, what: str, among: list[Instrument]) -> None:
        """`among` are the instruments of which one failed."""
        self._outage = what
        self._silent = among

    async def claim(self, things: list[str], helpers: list[Instrument], job: str) -> None:
        """Keeps other meters from a run's artefacts, scanner and baths, until `secure` succeeds."""
        for holder, held in self._claims.holders(self.instrument.name, things).items():
            baths = [one.name for one in helpers if one.name in held and is_a_bath(one)]
            if baths and not self._claims.is_stuck(holder):
                text = f"{job} waits for {', '.join(baths)}, which {holder} is using"
                await self._journal.event("bath-awaited", text, job=job)
        await self._claims.take(self.instrument.name, things, self.instrument.clock)
        self._helpers += [one for one in helpers if one not in self._helpers]

    async def secure(self) -> None:
        """Makes the instrument safe, and its run's helpers. Never raises, and stores nothing."""
        faults = [await try_to_make_safe(self.instrument, force=self.crashed)]
        faults += [await try_to_make_safe(one) for one in self._helpers]
        self.unsafe = "; ".join(filter(None, faults)) or None
        if self.unsafe or self.instrument.off_doubt:
            self._claims.note_stuck(self.instrument.name)
        else:
            self.crashed, self._helpers = False, []
            self._claims.release(self.instrument.name)

    async def answers(self) -> bool:
        """Whether all that fell silent give their identity again."""
        try:
            for one in self._silent:
                await one.identify()
        except Exception:  # a driver may be another package's
            return False
        return True

    async def end_outage(self) -> None:
        self._outage, self._silent = None, []
        await self.report()

    async def report(self) -> None:
        name = self.instrument.name
        await self._journal.alarm("instrument", self.fault, f"{name} answers again", name)
        # This one blocks no run, as the instrument will never say more.
        doubt = self.instrument.off_doubt
        if doubt and self.unsafe:  # the alarm above says it
            return
        doubt = doubt and f"{MAY_BE_ON} in {name}. {doubt}"
        await self._journal.alarm("switch-off", doubt, f"{name} confirms that it is off", name)
