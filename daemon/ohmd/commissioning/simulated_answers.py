"""Answers the questions of `ohmd commission` from the simulator's hidden truth."""

from ohmd.commissioning.operator import Question
from ohmd.commissioning.plan import Plan
from ohmd_sim.bench import Bench
from ohmd_sim.emulators.baths import BathEmulator
from ohmd_sim.emulators.fluke_1620a import Fluke1620A
from ohmd_sim.emulators.scanners import ScannerEmulator
from ohmd_sim.emulators.thermometer import ThermometerEmulator


def simulated_answer(bench: Bench, plan: Plan, question: Question) -> str:
    emulator = bench.emulators.get(plan.keys.get(question.instrument, {}).get("resource", ""))
    if isinstance(emulator, Fluke1620A) and question.kind == "humidity":
        return f"{emulator.humidity(bench.time.elapsed()):.1f} %"
    if isinstance(emulator, ThermometerEmulator):
        return f"{emulator.temperature(bench.time.elapsed()):.3f}"
    if isinstance(emulator, BathEmulator):
        is_set_point = "set point" in question.text
        celsius = emulator.set_point_in_force if is_set_point else emulator.temperature()
        return f"{emulator.shown(celsius):.2f}"
    if isinstance(emulator, ScannerEmulator):
        wanted = [0, 0] if "open" in question.text else list(plan.scanner_channels)
        return "yes" if emulator.closed == wanted else "no"
    if question.kind == "voltage" and emulator:
        return f"{emulator.last_reading or 0:.9f} V"
    if question.kind in ("ammeter", "ratio"):
        unknown, standard = (bench.resistors[name] for name in plan.pair)
        ratio = unknown.resistance / standard.resistance
        return f"{ratio:.6g}" if question.kind == "ratio" else f"{unknown.current * 1e3:.4f} mA"
    return "yes"
