"""The counts at which a run with a target looks and stops, where its noise is known exactly.

The target is 1 ppm. Type B terms of 0.3 ppm leave 0.4044 ppm for the u of the mean, so readings
that scatter by s ppm need (s / 0.4044)² of them, and 30 % more if no earlier run knows the noise.
"""

import math
from types import SimpleNamespace

import pytest

from ohmd import metrology
from ohmd.runs import budget
from ohmd.runs.adaptive_sampler import AdaptiveSampler, Part
from ohmd.runs.pooled_noise import POOLED
from ohmd.runs.steps import PlannedStep, Step
from ohmd_drivers.roles import RatioPlan

STEP = PlannedStep(Step("first", "ch", 1e-3, 30, 0), None, RatioPlan(1e-3, 10.0))
RATIO, OHMS = 2.0, 200.0


class Bench:
    """The job, its acquisition and its evaluation in one. A reading takes 10 s."""

    target, steps, connections = 1e-6, (STEP,), {"ch": None}

    def __init__(self, *scatters, type_b=0.3, longest=1e6, unsettled=0, method="white", flags=()):
        """The last of the scatters holds from that look on."""
        self.scatters, self.type_b, self.longest = scatters, type_b, longest
        self.unsettled, self.method, self.flags = unsettled, method, flags
        self.count, self.looks, self.warnings = 0, [], []
        self.clock = SimpleNamespace(monotonic=lambda: 500 + 10 * self.count)

    async def start(self, planned):
        pass

    async def collect(self, planned, more=30, until=math.inf):
        more = math.ceil(min(more, (until - self.clock.monotonic()) / 10))
        self.count += more
        return [RATIO] * more

    def pace(self, planned):
        return 10.0

    async def warn(self, event, text):
        self.warnings.append((self.count, text))

    async def so_far(self):
        self.looks.append(self.count)
        assert len(self.looks) < 20
        return ()

    def evaluation(self):
        return self

    def has_familiar_noise(self, step):
        return self.method != "white"

    def ratios(self, step):
        return [STEP.step]

    def mean(self, step):
        n, scatter = self.count - self.unsettled, self.scatters[: len(self.looks)][-1]
        own = {"value": RATIO, "u": RATIO * scatter * 1e-6 / math.sqrt(n), "dof": 1e9, "n": n}
        return SimpleNamespace(**own, method=self.method, flags=self.flags)

    def quantity(self, *_):
        given = {"first": self.mean("first").u / RATIO, "standard": self.type_b * 1e-6}
        return budget.evaluate(
            lambda x: OHMS * (1 + sum(x(n, metrology.normal(0, u)) for n, u in given.items())),
            "ohm",
        ).quantity

    async def run(self, at_least=0, whole=None, **part):
        sampler = AdaptiveSampler(self, self)
        count, _ = await sampler.take(Part(STEP, **part), at_least=at_least, whole=whole)
        assert count == self.count
        return self.looks


@pytest.mark.parametrize(
    ("scatters", "keys", "looks"),
    [
        ([3], {}, [30, 90]),  # 72 would do, but two thirds are taken unseen
        ([3.8], {}, [30, 115]),
        ([4], {}, [30, 45, 135]),  # 128 are too far off to be foreseen from 30
        ([0.5], {}, [30, 45]),  # type A is under a third of type B
        ([0.6], {}, [30, 90]),
        ([3], {"unsettled": 14}, [30, 45, 107]),
        ([3], {"unsettled": 13}, [30, 85]),
        ([3, 4], {}, [30, 90, 135]),
        ([3, 5], {}, [30, 90, 199]),
        ([3, 9], {}, [30, 90, 270, 644]),
        # With familiar noise, each look goes 60 % of the way to the count that is needed.
        ([4], {"method": POOLED}, [30, 71, 88, 94]),
        ([0.6], {"method": POOLED}, [30, 45]),
        ([8], {"method": POOLED}, [30, 90, 270, 343, 372, 384]),
        ([3.3], {"method": "in doubt"}, [30, 45, 54, 62, 65]),
    ],
)
async def test_a_step_stops_at_the_count_that_it_foresaw(scatters, keys, looks):
    bench = Bench(*scatters, **keys)
    assert (await bench.run(), bench.warnings) == (looks, [])


async def test_a_step_counts_with_its_weight_and_its_share_of_the_variance():
    assert await Bench(3.8).run(weight=-0.5, share=0.25) == [30, 115]
    assert await Bench(5).run(at_least=40, leeway=2.0) == [40]
    assert await Bench(5).run(at_least=40) == [40, 120, 199]


async def test_the_last_step_stays_within_three_times_the_first():
    bench = Bench(3)
    assert await bench.run(75, lambda _: SimpleNamespace(U=OHMS * 0.99e-6)) == [75]
    bench = Bench(3)
    looks = await bench.run(75, lambda _: SimpleNamespace(U=OHMS * 1.01e-6))
    assert looks[:2] == [75, 83] and looks[-2] < 225 <= looks[-1]
    assert bench.warnings == [
        (looks[-1], "1 ppm is out of reach: the last step cannot make up for the others")
    ]


@pytest.mark.parametrize(
    ("scatter", "keys", "looks", "when", "text"),
    [
        (1.8, {"type_b": 0.6}, [30, 106], 30, "is out of reach: type B terms alone give 1.18 ppm"),
        (4.2, {"longest": 1000}, [30, 45, 100], 100, "is out of reach: the time is up"),
        (
            4.7,
            {"longest": 1000},
            [30, 45, 100],
            30,
            "seems out of reach: the noise would need 24 m",
        ),
        (3, {"longest": 300.5}, [30, 31], 30, "seems out of reach: the noise would need 7 min"),
        (4, {"flags": ["drift"]}, [30, 45, 135], 45, "seems out of reach: the readings drift"),
    ],
)
async def test_a_target_out_of_reach_is_said_once_with_its_cause(scatter, keys, looks, when, text):
    bench = Bench(scatter, **keys)
    assert await bench.run() == looks
    ((count, warning),) = bench.warnings
    assert count == when and warning.startswith(f"1 ppm {text}")


async def test_a_step_has_its_share_of_the_time_that_is_left_after_the_first_looks():
    bench = Bench(20, longest=1100)
    assert (await bench.run(share=0.25))[-1] == 30 + 80 / 4
    # 20 ppm for a quarter of the variance need 12,716 readings, and the other steps thrice that.
    assert "would need 8458 min more" in bench.warnings[0][1]
