"""Baths and dry-wells. Each controls a simulated bath, and keeps its settings in a power cut."""

import math
import re
from random import Random

from ohmd_sim.circuit import MeterCircuit
from ohmd_sim.emulators.emulator import DECIMAL, Emulator
from ohmd_sim.physics.places import Bath
from ohmd_sim.timebase import RealTime, Timebase

_NUMBER = f"({DECIMAL.pattern})"
_FAR_TOO_HOT = 180.0


class BathEmulator(Emulator):
    """Its temperatures are kept in °C, whatever its display shows."""

    reply_end = "\r\n"
    always_controls = False
    # Commands that would change its calibration, its cut-out or its limits.
    protected: str

    def __init__(self, circuit: MeterCircuit, time: Timebase) -> None:
        self.bath = Bath([(0.0, 23.0)])
        self.set_point, self.unit = 23.0, "C"
        self.lowest, self.cut_out = -100.0, 700.0
        self.has_tripped = False
        self.program: float | None = None  # where a program that is running holds it
        self.uses_external_sensor = False  # which lies beside the bath
        self.tampered: list[str] = []
        super().__init__(circuit, time)

    def install(self, bath: Bath) -> None:
        self.bath, self.set_point = bath, round(bath.display(0.0), 2)

    def reset(self) -> None:
        self.is_controlling = self.always_controls
        if not self.is_controlling:
            self.bath.release(self.time.elapsed())

    @property
    def set_point_in_force(self) -> float:
        return self.set_point if self.program is None else self.program

    @property
    def aim(self) -> float | None:
        """Return the temperature that it is heading for, or None if it does not control."""
        if self.has_tripped or not self.is_controlling:
            return None
        if self.uses_external_sensor:  # no heating or cooling ever satisfies that sensor
            return self.cut_out if self.set_point_in_force > self.bath.ambient else self.lowest
        return self.set_point_in_force

    def tidy_panel(self) -> None:
        """Do what an operator does for an alarm: set what no command of a driver can set."""
        self.unit, self.uses_external_sensor = "C", False

    def handle(self, command: str) -> None:
        if re.match(self.protected, command.replace(" ", ""), re.IGNORECASE):
            self.tampered.append(command)
        super().handle(command)

    def take_set_point(self, celsius: float) -> None:
        if self.lowest <= celsius <= self.cut_out:
            self.set_point = celsius
            self.control()

    def switch(self, *, on: bool) -> None:
        self.is_controlling = on
        self.control()

    def control(self) -> None:
        if self.aim is None:
            self.bath.release(self.time.elapsed())
        else:
            self.bath.set(self.time.elapsed(), self.aim)

    def temperature(self) -> float:
        return self.unless_frozen(self.bath.display(self.time.elapsed()))

    def shown(self, celsius: float) -> float:
        return celsius if self.unit == "C" else 1.8 * celsius + 32

    def meant(self, number: str) -> float:
        return float(number) if self.unit == "C" else (float(number) - 32) / 1.8


class HartBath(BathEmulator):
    """`name=value` sets, and `name` asks. It echoes until it is set to half duplex."""

    always_controls = True
    protected = r"(r|al|de|be|c|hl|ll|\*)[a-z0-9]*="

    def __init__(self, circuit: MeterCircuit, time: Timebase) -> None:
        self.vernier = 0.0
        self.keeps_its_unit = self.sends_unasked = False
        # Models differ in these. A command that a model lacks gets no reply.
        self.lacks, self.decimals = set[str](), 2
        super().__init__(circuit, time)

    def reset(self) -> None:
        super().reset()
        self._echoes = True

    @property
    def set_point_in_force(self) -> float:
        return super().set_point_in_force + self.vernier

    def scramble_panel(self, random: Random) -> None:
        self.lacks = set(random.choice([["hl"], ["hl", "pc"], ["c", "v"], ["c", "hl", "v", "pc"]]))
        self.decimals = random.choice([1, 2, 2])
        self.unit = random.choice("CF")
        self.keeps_its_unit = random.random() < 0.2
        self.sends_unasked, self._echoes = random.random() < 0.5, random.random() < 0.5
        if "v" not in self.lacks:
            self.vernier = random.choice([0.0, -0.15, 0.18])
        if "pc" not in self.lacks:
            self.program = random.choice([None, self.set_point + 2])
        self.control()

    def obey(self, line: str) -> None:
        if self.sends_unasked:
            self.say(self._replies()["t"])
        if self._echoes:
            self.say(line)
        command = line.replace(" ", "").lower()
        if command.partition("=")[0] in self.lacks:
            self.report_unknown(line)
        elif reply := self._replies().get(command):
            self.say(reply)
        elif match := re.fullmatch(f"s={_NUMBER}", command):
            self.take_set_point(self.meant(match[1]))
        elif command in ("u=c", "u=f"):
            self.unit = self.unit if self.keeps_its_unit else command[-1].upper()
        elif command in ("du=h", "du=f"):
            self._echoes = command == "du=f"
        elif command == "sa=0":
            self.sends_unasked = False
        elif command == "v=0":
            self.vernier = 0.0
            self.control()
        elif command == "pc=s":
            self.program = None
            self.control()
        else:
            self.report_unknown(line)

    def _replies(self) -> dict[str, str]:
        unit, cut_out = self.unit, f"{self.shown(self.cut_out):.0f}"
        return {
            "*ver": "ver.7341,SIMULATED",
            "s": f"set: {self.shown(self.set_point):.{self.decimals}f} {unit}",
            "t": f"t: {self.shown(self.temperature()):.{self.decimals}f} {unit}",
            "u": f"u: {unit.lower()}",
            "c": f"c: {cut_out} {unit}, {'out' if self.has_tripped else 'in'}",
            "hl": f"hl:{cut_out}",
            "v": f"v: {self.vernier:.5f}",
            "pc": f"prog: {'OFF' if self.program is None else 'ON'}",
        }


class Julabo(BathEmulator):
    """It answers no setting, and stands by after a power cut. `set_point` is its first."""

    protected = r"OUT_(SP_0[1-9]|PAR)|ATC"

    def __init__(self, circuit: MeterCircuit, time: Timebase) -> None:
        self.other_set_points, self.selected = [37.0, 70.0], 0
        self.warning_limit = 700.0
        self.is_remote, self.sends_xon_xoff = True, False
        self._refusal: str | None = None
        self._deaf_until = -math.inf
        super().__init__(circuit, time)

    def reset(self) -> None:
        super().reset()
        self.ignores_next_query = True

    @property
    def set_point_in_force(self) -> float:
        return (self.set_point, *self.other_set_points)[self.selected]

    def scramble_panel(self, random: Random) -> None:
        """If it was left running, then at a harmless temperature."""
        self.is_controlling, self.selected = random.random() < 0.5, random.randrange(3)
        points = [_FAR_TOO_HOT, _FAR_TOO_HOT, -30.0]
        if self.is_controlling:
            points[self.selected] = self.set_point + 2
        self.set_point, *self.other_set_points = points
        self.unit = "F" if random.random() < 0.2 else "C"
        self.is_remote = random.random() < 0.85
        self.uses_external_sensor = not self.is_controlling and random.random() < 0.25
        self.sends_xon_xoff, self.ignores_next_query = random.random() < 0.5, random.random() < 0.5
        self.control()

    def tidy_panel(self) -> None:
        super().tidy_panel()
        self.is_remote = True

    def say(self, text: str, *, after: float = 0.0) -> None:
        super().say(f"\x13{text}\x11" if self.sends_xon_xoff else text, after=after)

    def handle(self, command: str) -> None:
        if self.ignores_next_query and not command.upper().startswith("OUT_"):
            self.ignores_next_query = False
        else:
            super().handle(command)

    def obey(self, line: str) -> None:
        command, now = line.upper(), self.time.elapsed()
        # In real time, a busy computer can deliver two well-spaced commands at once.
        if now < self._deaf_until and not isinstance(self.time, RealTime):
            self.rejected.append(line)
        elif command.startswith("OUT_"):
            self._deaf_until = now + 0.249
            self._set(command)
        elif reply := self._reply_to(command):
            self._deaf_until = now + 0.01
            self.say(reply)
        else:
            self.report_unknown(line)

    def report_unknown(self, command: str) -> None:
        super().report_unknown(command)
        self._refusal = "-08 INVALID COMMAND"

    def _reply_to(self, query: str) -> str | None:
        is_on = self.aim is not None
        if query == "STATUS":
            refusal, self._refusal = self._refusal, None
            mode = "REMOTE" if self.is_remote else "MANUAL"
            return refusal or f"0{2 * self.is_remote + is_on} {mode} {'START' if is_on else 'STOP'}"
        temperatures = {
            "IN_PV_00": self.temperature(),
            "IN_PV_04": self.cut_out,
            "IN_SP_00": self.set_point,
            "IN_SP_03": self.warning_limit,
            "IN_SP_04": self.lowest,
        }
        if query in temperatures:
            return f"{self.shown(temperatures[query]):.2f}"
        return {
            "VERSION": "JULABO HIGHTECH FL HL/SL SIMULATED",
            "IN_SP_06": str(int(self.unit == "F")),
            "IN_MODE_01": str(self.selected),
            "IN_MODE_04": str(int(self.uses_external_sensor)),
            "IN_MODE_05": str(int(is_on)),
        }.get(query)

    def _set(self, command: str) -> None:
        if not self.is_remote:
            self._refusal = "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        elif match := re.fullmatch(f"OUT_SP_00 {_NUMBER}", command):
            self.take_set_point(self.meant(match[1]))
        elif re.fullmatch("OUT_MODE_01 [012]", command):
            self.selected = int(command[-1])
            self.control()
        elif re.fullmatch("OUT_MODE_05 [01]", command):
            self.switch(on=command.endswith("1"))
        else:
            self.report_unknown(command)


class Fluke914x(BathEmulator):
    reply_end = "\r"
    protected = r"SOUR:(PROT|SENS:CAL)[^?]*$"

    def scramble_panel(self, random: Random) -> None:
        self.unit, self.is_controlling = random.choice("CF"), random.random() < 0.5
        self.set_point = self.set_point + 2 if self.is_controlling else _FAR_TOO_HOT
        self.control()

    def obey(self, line: str) -> None:
        command = line.upper()
        replies = {
            "*IDN?": "FLUKE,9144,SIMULATED,1.00",
            "SOUR:SPO?": f"{self.shown(self.set_point):.3f}",
            "SOUR:PROT:SCUT:LEV?": f"{self.shown(self.cut_out):.0f}",
            "SOUR:PROT:TRIP?": str(int(self.has_tripped)),
            "OUTP:STAT?": str(int(self.is_controlling)),
            "UNIT:TEMP?": self.unit,
        }
        if command in replies:
            self.say(replies[command])
        elif command in ("SOUR:SENS:DATA?", "SOUR:SENS:DAT? TEMP"):
            self.say(f"{self.shown(self.temperature()):.3f}")
        elif match := re.fullmatch(f"SOUR:SPO {_NUMBER}", command):
            self.take_set_point(self.meant(match[1]))
        elif command in ("UNIT:TEMP C", "UNIT:TEMP F"):
            self.unit = command[-1]
        elif command in ("OUTP:STAT 0", "OUTP:STAT 1"):
            self.switch(on=command.endswith("1"))
        else:
            self.report_unknown(line)


class Lauda(BathEmulator):
    """It answers every command, and its link knows only °C."""

    protected = r"OUT_(SP_0[1-9]|PAR)"

    def scramble_panel(self, random: Random) -> None:
        self.is_controlling = random.random() < 0.5
        if self.is_controlling:
            self.program = random.choice([None, self.set_point + 2])
        else:
            self.set_point, self.uses_external_sensor = _FAR_TOO_HOT, random.random() < 0.25
        self.control()

    def report_unknown(self, command: str) -> None:
        super().report_unknown(command)
        self.say("ERR_3")

    def obey(self, line: str) -> None:
        command = line.replace(" ", "_")
        replies = {
            "TYPE": "MC SIMULATED",
            "STATUS": "-1" if self.has_tripped else "0",
            "IN_PV_00": f"{self.temperature():06.2f}",
            "IN_SP_00": f"{self.set_point_in_force:06.2f}",
            "IN_SP_04": f"{self.cut_out:06.2f}",
            "IN_SP_05": f"{self.lowest:06.2f}",
            "IN_MODE_01": str(int(self.uses_external_sensor)),
            "IN_MODE_02": str(int(not self.is_controlling)),
            "IN_MODE_04": "0",
            "RMP_IN_05": str(int(self.program is not None)),
        }
        if command in replies:
            self.say(replies[command])
        elif match := re.fullmatch(r"OUT_SP_00_(-?\d{1,3}(\.\d{0,2})?)", command):
            self.say(self._answer_to_set_point(float(match[1])))
        elif command in ("START", "STOP"):
            self.switch(on=command == "START")
            self.say("OK")
        elif command == "RMP_STOP":
            self.program = None
            self.control()
            self.say("OK")
        else:
            self.report_unknown(line)

    def _answer_to_set_point(self, celsius: float) -> str:
        if self.program is not None:
            return "ERR_36"
        self.take_set_point(celsius)
        return "OK" if self.set_point == celsius else "ERR_6"
