"""Random sequences of the actions in actions.py, judged by the simulator's witness."""

import asyncio
import random
from collections import Counter
from dataclasses import replace

from support.actions import ACTIONS, PAUSES, WITH_A_BATH, attend, measure, recover, sweep
from support.customers import RULES, Customers
from support.layout import (
    BATHS,
    JOBS,
    LIMIT_FOR,
    MODELS,
    SCANNERS,
    STANDARD_OF,
    THERMOMETERS,
    Layout,
)
from support.tampering import findings
from support.world import play

LENGTH = 25


class Sequence:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.log = []
        self.counts = Counter()
        self.monitors = set()  # started, and not cancelled since
        self.old_prompts = ["000000"]
        self.backups = []
        self.deliveries = {}  # the items that were last booked under each number
        self.customers = Customers(self)

    def first_layout(self):
        choose = self.random.choice
        keys = {job: {"low_current_check": self.random.random() < 0.7} for job in JOBS}
        keys[choose(["r1", "r2", "h1"])] |= choose([{}, {}, {"every": "90 s"}])
        keys["watch-r"] |= choose([{}, {"at_startup": True}])
        checked = {"check_standard": {"value": "100.003 ohm", "standard_deviation": "0.02 ppm"}}
        keys["r2"] |= choose([{}, checked])
        keys["h1"]["pooled_noise"] = keys["h1"]["low_current_check"]
        keys["r1"] |= choose([{}, {"k": 2, "cmc": "1 ppm", "stop_early": True, "readings": 20}])
        watched = choose([("R1",), ("R1", "R2")])
        models, thermometer = (choose(MODELS), choose(MODELS)), choose(THERMOMETERS)
        return Layout(
            models,
            watched=watched,
            job_keys=keys,
            thermometer=thermometer,
            bath=choose(BATHS),
            scanner=choose(SCANNERS),
            approval=choose(RULES),
        )

    def changed_layout(self):
        """Gives a layout that is sound in itself."""
        layout, choose = self.world.layout, self.random.choice
        match choose(["scanner", "rack", "current", "current", "same"]):
            case "scanner":
                return replace(layout, scanned=layout.by_hand)
            case "rack":
                return replace(layout, rack=(layout.rack[1], layout.rack[0], "S1"))
            case "current":
                name, current = choose(list(STANDARD_OF)), choose(list(LIMIT_FOR))
                layout = replace(layout, currents=layout.currents | {name: current})
                return layout.limited(name, LIMIT_FOR[current])
        return layout

    def some_run(self, *, prompting=False):
        runs = [run for run in self.world.status().runs if run.prompt or not prompting]
        return self.random.choice(runs) if runs else None

    def note(self, *what):
        self.log[-1] += " " + " ".join(map(str, what))

    async def story(self, world):
        self.world = world
        opening = [sweep if world.layout.bath else measure, measure, attend]
        possible = ACTIONS | (WITH_A_BATH if world.layout.bath else {})
        drawn = self.random.choices(
            list(possible), list(possible.values()), k=LENGTH - len(opening)
        )
        for act in (*opening, *drawn, recover):
            self.log.append(f"{world.now:8.2f} {act.__name__}")
            self.counts[act.__name__] += 1
            await act(self)
            await asyncio.sleep(self.random.choice(PAUSES))
            world.check_idle_meters()
            self.customers.check()


def run_sequence(seed, folder):
    """Gives the sequence, whose world has the witness. An error tells what led up to it."""
    sequence = Sequence(seed)
    try:
        world = play(sequence.story, folder, sequence.first_layout(), seed, scrambled=True)
    except BaseException as error:
        error.add_note("\n".join([f"seed {seed}:", *sequence.log]))
        raise
    bugs = [one.text for one in world.events("run-failed") if "internal error" in one.text]
    bugs += [one.text for one in world.events("item-failed") if "internal error" in one.text]
    sequence.counts["calibrations"] += len(world.calibrations())
    changes = [event.text for event in world.events("confirmed")]
    for name, words in (("dials", "set W4"), ("rewirings", "T3 "), ("displays", "display of T4")):
        sequence.counts[f"prompts for {name}"] += sum(words in text for text in changes)
    sequence.counts["changes of items"] += sum("; put " in text for text in changes)
    assert not bugs, (seed, bugs)
    assert findings(world.data) == [], seed
    return sequence
