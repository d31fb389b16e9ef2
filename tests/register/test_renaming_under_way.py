"""A name is only a label, also while an order is open and in a station file that is refused."""

from dataclasses import dataclass, field, replace

import pytest

from ohmd.calibrations.assembly import replayed
from ohmd.revisions.revise import reassembled
from ohmd.station.limits import lower_in
from ohmd.station.temperature_limits import narrower_in
from ohmd.store.reader import read_store
from support import stations
from support.layout import Layout
from support.world import play
from support.years import renamed


@dataclass(frozen=True)
class Renamed(Layout):
    names: dict = field(default_factory=dict)

    def document(self):
        whole = stations.changed(super().document(), {"instruments.a.serial": "no. a"})
        return renamed(whole, **self.names)


SLOW = Renamed(method_keys={"spacing": "10 min"})


async def first_repeat(world):
    await world.book("A", I1="gentle")
    await world.until(lambda: world.results("A-I1"))


def shared_lines(calibration):
    """Return the contributions of the standard and of the meter, which do not average down."""
    lines = calibration.quantities["resistance"].budget
    return sorted(line.contribution for line in lines if line.contribution and line.dof is None)


@pytest.mark.parametrize("names", [{"S1": "main"}, {"S1": "S2", "S2": "S1"}, {"a": "bridge"}])
def test_a_finished_run_counts_after_a_renaming_and_its_errors_stay_shared(tmp_path, names):
    async def story(world):
        await first_repeat(world)
        if "a" in names:
            await world.stop()
            await world.start(replace(SLOW, names=names))
        else:
            assert (await world.reload(replace(SLOW, names=names))).status == 0
        await world.until(world.calibrations)

    world = play(story, tmp_path, SLOW)
    (calibration,) = world.calibrations()
    assert (calibration.runs, calibration.left_out) == ([1, 2], [])
    assert calibration.standards == [names.get("S1", "S1")]
    with read_store(world.data) as store:
        forms = calibration, replayed(store, calibration), reassembled(store, calibration)
    for form in forms:  # 0.02 ppm of the meter, and 0.03 ppm of the standard
        assert shared_lines(form)[-2:] == pytest.approx([2e-6, 3e-6], rel=1e-3)


def test_a_run_against_another_standard_of_that_name_is_made_again(tmp_path):
    async def story(world):
        await first_repeat(world)
        assert (await world.reload(SLOW, {"standards.S1.serial": "another"})).status == 0
        await world.until(world.calibrations, 2000)

    assert play(story, tmp_path, SLOW).calibrations()[0].runs == [2, 3]


@pytest.mark.parametrize("name", ["gentle-S1", "slot-1"])
def test_the_method_and_the_position_of_an_open_order_keep_their_names(tmp_path, name):
    async def story(world):
        await first_repeat(world)
        outcome = await world.reload(replace(SLOW, names={name: "other"}))
        assert outcome.status == 2
        assert f"is called '{name}'" in outcome.text
        assert "keep the old name until the order has ended" in outcome.text
        await world.until(world.calibrations)

    assert play(story, tmp_path, SLOW).calibrations()[0].runs == [1, 2]


@pytest.mark.parametrize(
    ("names", "serial", "bound"),
    [
        ({"S1": "main"}, "no. S1", {"S1"}),
        ({"S1": "S2", "S2": "S1"}, "no. S1", {"S1", "S2"}),
        ({"S1": "main", "S2": "second"}, None, {"S1"}),
    ],
)
def test_a_lower_limit_in_a_refused_file_binds_a_renamed_standard(names, serial, bound):
    whole = stations.changed(Layout().document(), {"standards.S1.serial": serial})
    refused = renamed(stations.changed(whole, {"standards.S1.max_current": "1 mA"}), **names)
    assert lower_in(refused, stations.station(whole)) == dict.fromkeys(bound, 1e-3)


def test_a_narrower_range_in_a_refused_file_binds_a_renamed_bath_and_what_it_holds():
    layout = Layout(bath="julabo")
    narrow = layout.ranged("bath", 15, 28).ranged("R2", 18, 30).document()
    found = narrower_in(renamed(narrow, bath="oil", R2="ours"), stations.station(layout.document()))
    ends = {name: (its.lowest, its.highest) for name, its in found.items()}
    assert ends == {"bath": (15, 28), "R2": (18, 30)}
