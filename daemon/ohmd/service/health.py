"""Whether an instrument is known to be off."""

from ohmd.messages import InstrumentStatus
from ohmd.service.bench import MAY_BE_ON, try_to_make_safe
from ohmd.service.journal import Journal
from ohmd_drivers.roles import Instrument


class Health:
    def __init__(self, instrument: Instrument, driver: str, journal: Journal) -> None:
        self.instrument = instrument
        self.identity: str | None = None
        self.unsafe: str | None = None  # why its current could not be confirmed off
        self._outage: str | None = None
        self._silent: list[Instrument] = []
        self._driver = driver
        self._journal = journal

    @property
    def fault(self) -> str | None:
        if self.unsafe:
            return f"{MAY_BE_ON} in {self.instrument.name}. {self.unsafe}"
        return self._outage

    def status(self, *, busy: bool) -> InstrumentStatus:
        return InstrumentStatus(
            driver=self._driver,
            state="fault" if self.fault else "busy" if busy else "idle",
            identity=self.identity,
            fault=self.fault,
        )

    async def identify(self) -> str:
        self.identity = await self.instrument.identify()
        return self.identity

    def note_outage(self, what: str, among: list[Instrument]) -> None:
        """`among` are the instruments of which one failed."""
        self._outage = what
        self._silent = among

    async def secure(self) -> None:
        """Switches the current off. Never raises, and stores nothing."""
        self.unsafe = await try_to_make_safe(self.instrument)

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
