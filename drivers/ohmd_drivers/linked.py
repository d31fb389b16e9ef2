"""What every driver with a link of its own shares: connecting, identity, and going safe."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import ClassVar

from ohmd_drivers.errors import IdentityError, InstrumentError, LinkError, LinkTimeoutError
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.links import Reply
from ohmd_drivers.replies import NUMBER, parse_number
from ohmd_drivers.roles import Context, Instrument, Sample


class LinkedInstrument(Instrument):
    identity_query = "*IDN?"
    identity_pattern: str
    write_end = b"\n"
    read_end = b"\n"
    greeting: Sequence[str] = ()  # without which it would not answer `identity_query`
    off_commands: Sequence[str] = ()
    state_queries: ClassVar[Mapping[str, str]] = {}  # each changes nothing
    is_spi = False

    def __init__(self, name: str, settings: LinkSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        port = settings.port(self.write_end, self.read_end, spi=self.is_spi)
        self.link = context.buses.link(name, port)
        # Set before the command that switches a current on; cleared once off is confirmed.
        self.energised = False
        self._known_identity: str | None = None
        self._may_be_out_of_step = False

    async def identify(self) -> str:
        if self.link.is_open:
            try:
                return await self._check_identity()
            except LinkTimeoutError:
                raise
            except LinkError:
                pass  # a connection that was dropped while idle
        await self.link.open()
        return await self._check_identity()

    async def ask_identity(self) -> str:
        def is_identity(text: str) -> object:
            return re.search(self.identity_pattern, text, re.IGNORECASE)

        await self.send(*self.greeting)
        reply = await self.link.synchronise(self.identity_query, is_identity)
        if not is_identity(reply.text):
            error = self.fault(
                f"{self.identity_query!r} was answered {reply.text[:200]!r}, which does not match "
                f"{self.identity_pattern!r}; is another instrument at this address?"
            )
            raise IdentityError(str(error), reply.text)
        if not reply.complete:
            raise self.fault(f"its identity came with no line end: {reply.text!r}")
        return reply.text

    async def state(self) -> Mapping[str, str]:
        return {name: (await self.ask(query)).text for name, query in self.state_queries.items()}

    async def make_safe(self) -> None:
        if self.link.is_open:
            with suppress(InstrumentError):
                await self.switch_off()
                self.energised = False
                return
        # The old connection may be dead or out of step, and a new one sound.
        await self.link.open(drains=not self.energised)
        if self.energised:
            # The off commands go first: an instrument that no longer answers, or never stops
            # sending, may still obey them.
            await self.send_off()
            await self.link.drain()
        await self.identify()
        await self.switch_off()
        self.energised = False

    async def force_off(self) -> None:
        # On a new link, `make_safe` sends the off commands ahead of any question.
        self.energised = True
        await self.link.close()
        await self.make_safe()

    async def send_off(self) -> None:
        await self.send(*self.off_commands)

    async def switch_off(self) -> None:
        """Sends `off_commands` and confirms their effect. Every source of current has its own."""
        raise self.fault("its driver has no switch_off")

    async def close(self) -> None:
        await self.link.close()

    async def send(self, *commands: str) -> None:
        for command in commands:
            await self.link.write(command)

    async def ask(self, query: str, *, takes: float = 0.0) -> Reply:
        await self._get_in_step()
        return await self.link.query(query, takes=takes)

    async def ask_number(
        self, query: str, pattern: str = f"({NUMBER})", *, takes: float = 0.0
    ) -> Sample:
        """The number in the first group of `pattern`, or the flag that says why there is none."""
        reply = await self.ask(query, takes=takes)
        value, flags = parse_number(reply, pattern)
        # A reply that is not a number may be noise, with the true reply still on its way.
        self._may_be_out_of_step = value is None and flags != ("overload",)
        return Sample(value, reply.text, flags)

    async def ask_status(self, query: str) -> int:
        status = await self.ask_number(query, r"\+?([0-9]{1,5})")
        if status.value is None:
            raise self.fault(f"{query!r} was answered {status.raw!r}, not a status number")
        return int(status.value)

    async def expect(self, query: str, pattern: str, otherwise: str) -> None:
        reply = await self.ask(query)
        if not (reply.complete and re.fullmatch(pattern, reply.text, re.IGNORECASE)):
            raise self.fault(f"{otherwise}: {query!r} was answered {reply.text!r}")

    async def expect_number(
        self, query: str, *accepted: float, pattern: str = f"({NUMBER})"
    ) -> None:
        """Reads a setting back. One that was ignored would give a plausible wrong result."""
        answer = await self.ask_number(query, pattern)
        value = answer.value
        if value is None or not any(math.isclose(value, one, rel_tol=1e-6) for one in accepted):
            raise self.fault(
                f"a setting did not take: {query!r} was answered {answer.raw!r}, "
                f"not {accepted[0]:g}"
            )

    async def expect_no_scpi_error(self) -> None:
        await self.expect("SYST:ERR?", r"\+?0\s*,.*", "it refused a setting")

    def fault(self, reason: str) -> InstrumentError:
        self._may_be_out_of_step = True
        return InstrumentError(f"{self.name}: {reason}")

    async def _get_in_step(self) -> None:
        """Due before a question, and also before the commands that choose what it will read.

        After a bad reply the instrument may have been deaf, and no reading shows a lost choice.
        """
        if self._may_be_out_of_step:
            await self._check_identity()

    async def _check_identity(self) -> str:
        """Also puts the link back in step, as the answer is known."""
        self._may_be_out_of_step = False
        try:
            identity = await self.ask_identity()
            # The first identity is asked for twice, since later ones are compared with it and it
            # may have been garbled.
            if self._known_identity is None:
                if (again := await self.ask_identity()) != identity:
                    raise self.fault(f"its identity came as {identity!r}, and then as {again!r}")
                self._known_identity = identity
            if identity != self._known_identity:
                raise self.fault(
                    f"another instrument is at this address: {identity!r} has taken the place of "
                    f"{self._known_identity!r}. If that is meant, start ohmd again"
                )
        except InstrumentError:
            await self.link.close()
            raise
        except BaseException:
            self._may_be_out_of_step = True  # cancelled among late replies
            raise
        is_unmarked = self.link.simulation and "SIMULATED" not in identity
        return f"{identity}, {self.link.simulation}" if is_unmarked else identity


class LinkedVoltmeter(LinkedInstrument):
    """A multimeter, which drives a current only if someone has left it measuring ohms."""

    async def make_safe(self) -> None:
        if self.link.was_interrupted:
            # It is still measuring a voltage, so it drives no current, and it may not answer for a
            # long time.
            await self.link.close()
        else:
            await super().make_safe()
