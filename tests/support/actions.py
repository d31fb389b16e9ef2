"""All that can happen to a daemon in a random sequence.

To add something, write a coroutine of a `Sequence` under `@action(weight)`.
"""

import asyncio
from dataclasses import replace

from ohmd.calibrations.importing import Row
from ohmd.errors import OhmdError
from ohmd.messages import Person
from ohmd.register.imported import EarlierValue
from ohmd.service.store_commands import ImportValues
from ohmd.store.reader import read_store
from ohmd.store.restore import restore as restore_store
from ohmd_sim.emulators.baths import BathEmulator
from support.layout import (
    DELIVERED,
    IN_BATH,
    ITEMS,
    JOBS,
    LIMIT_FOR,
    MONITORS,
    OHMS,
    PROBES,
    TWINS,
)

ACTIONS, WITH_A_BATH = {}, {}
# Short pauses land inside a start or a stop, and long ones let results come.
PAUSES = (0, 0, 0.01, 0.06, 0.3, 1, 3, 10, 25)
LONGEST_RECOVERY = 1500


def action(weight, among=ACTIONS):
    def register(function):
        among[function] = weight
        return function

    return register


@action(5)
async def measure(sequence):
    job = sequence.random.choice([*JOBS, *MONITORS])
    reply = await sequence.world.command("measure", job)
    sequence.note(job, reply["error"] or "")
    if reply["ok"] and job in MONITORS:
        sequence.monitors.add(job)


@action(1)
async def cancel(sequence):
    run = sequence.some_run()
    job = run.job if run and sequence.random.random() < 0.8 else sequence.random.choice(JOBS)
    sequence.note(job)
    await sequence.world.command("cancel", job)
    sequence.monitors.discard(job)


@action(4)
async def book_an_order(sequence):
    """It may ask too much of a delicate item, or want a position that is taken."""
    choose, world = sequence.random.choice, sequence.world
    items = sequence.random.sample(list(ITEMS), choose([1, 2, 2]))
    methods = {
        name: choose(["gentle", "gentle", "gentle", "strong"]) if ITEMS[name][1] < 3 else "strong"
        for name in items
    }
    reply = await world.book(choose(["A", "B", "C", "D"]), **methods)
    sequence.note(methods, reply["error"] or "")
    sequence.counts["orders booked"] += reply["ok"]


@action(4)
async def deliver_a_sheet(sequence):
    """There may be more items than slots, and an earlier delivery may gain some."""
    world, random = sequence.world, sequence.random
    number = random.choice(["F", "F", "G"])
    earlier = sequence.deliveries.get(number, []) if random.random() < 0.8 else []
    possible = [n for n in DELIVERED if n not in earlier and (world.layout.bath or n not in PROBES)]
    names = [*earlier, *random.sample(possible, min(len(possible), random.choice([1, 3, 3, 4])))]
    reply = await world.deliver(number, *names)
    sequence.note(number, names, reply["error"] or "")
    if reply["ok"]:
        sequence.deliveries[number] = names
        sequence.counts["items added" if earlier else "deliveries booked"] += 1
        for _ in range(random.randint(0, 5)):
            await let_it_measure(sequence)


@action(3)
async def deliver_two_items_with_one_serial(sequence):
    """One is delicate. They come together, or one after the other, and a sweep may follow."""
    world, random = sequence.world, sequence.random
    serial = "T9" if world.layout.bath else "W9"
    twins = random.sample([name for name, plate in TWINS.items() if plate[1] == serial], 2)
    for number, names in random.choice([{"J": twins}, {"J": twins[:1], "K": twins[1:]}]).items():
        reply = await world.deliver(number, *names)
        sequence.note(number, names, reply["error"] or "")
        sequence.counts["twins booked"] += reply["ok"] * len(names)
        for _ in range(6):
            if any(order.number == number for order in world.status().orders):
                await let_it_measure(sequence)
    if world.layout.bath:
        await sweep(sequence)


@action(1)
async def cancel_an_order(sequence):
    world = sequence.world
    if orders := world.status().orders:
        order = sequence.random.choice(orders)
        sequence.note(order.number)
        reply = await world.command("cancel", None, order=order.number)
        if sequence.random.random() < 0.3:
            await world.kill()
            await _start_again(sequence)
            assert not any(map(world.run_of, order.jobs)), "an order that was cancelled came back"
        assert reply["ok"] or "no open order" in reply["error"]


@action(1)
async def measure_and_cancel_at_once(sequence):
    world, job = sequence.world, sequence.random.choice(JOBS)
    sequence.note(job)
    started, cancelled = await asyncio.gather(
        *(world.command(c, job) for c in ("measure", "cancel"))
    )
    sequence.monitors.discard(job)
    assert not started["ok"] or cancelled["ok"] or _has_ended(world, started["run"])


@action(4)
async def let_it_measure(sequence):
    await attend(sequence)
    await asyncio.sleep(sequence.random.uniform(20, 70))


@action(1)
async def close_a_doubt_that_no_check_raised(sequence):
    run = sequence.random.randint(1, 20)
    reply = await sequence.world.command("close-doubt", None, run=run, reason="by mistake")
    assert not reply["ok"]


@action(0.5)
async def import_an_earlier_value(sequence):
    """It renews the daemon's station, which must lose no lowered limit and no order by that."""
    random, daemon = sequence.random, sequence.world.daemon
    stated = {"date": f"20{random.randint(10, 19)}-03-01", "value": 100.00001, "U": 1e-5, "k": 2.0}
    value = EarlierValue(serial=random.choice(["no. S1", "no. S2"]), **stated)
    command = ImportValues(rows=[Row(origin="past.csv, line 2", value=value)])
    try:
        person = Person(name="anna", verified=True)
        sequence.note(await daemon.commands.actions.change_store(command, person))
    except OhmdError as refusal:
        sequence.note(refusal)


@action(3)
async def attend(sequence):
    if run := sequence.some_run(prompting=True):
        sequence.note(run.job)
        sequence.old_prompts.append(run.prompt_id)
        await sequence.world.attend(run.job)


@action(1)
async def confirm_twice(sequence):
    await attend(sequence)
    await asyncio.sleep(sequence.random.choice(PAUSES))
    await confirm_without_looking(sequence)


@action(2)
async def confirm_without_looking(sequence):
    """Too early, or meant for a prompt that has gone. Nothing is rewired."""
    if run := sequence.some_run(prompting=True) or sequence.some_run():
        reply = await sequence.world.command("confirm", run.job)
        sequence.note(run.job, reply["ok"])
        if reply["ok"]:
            sequence.world.misled.add(reply["run"])


@action(1)
async def confirm_late(sequence):
    if (run := sequence.some_run(prompting=True)) and run.prompt_id not in sequence.old_prompts:
        reply = await sequence.world.command("confirm", run.job, prompt=sequence.old_prompts[-1])
        assert not reply["ok"]


@action(3)
async def reload(sequence):
    layout = sequence.changed_layout()
    sequence.note(layout.scanned, layout.rack, layout.currents)
    outcome = await sequence.world.reload(layout)
    # The scanner cannot go to a bridge while the three-wire probe of an open order is on it.
    assert outcome.status == 0 or "cannot measure the leads of T3" in outcome.text, outcome.text


@action(2)
async def reload_a_lower_limit(sequence):
    """The currents stay, so the file is often refused. Sometimes it has another mistake too."""
    choose = sequence.random.choice
    name, limit = choose(list(OHMS)), choose([1.2, 3])
    mistakes = choose([None, None, {"jobs.r1.chanel": "R1"}, {"instruments.a.timeout": "9 s"}])
    readable = sequence.random.random() < 0.9
    sequence.note(name, limit, mistakes, readable)
    layout = sequence.world.layout.limited(name, limit)
    outcome = await sequence.world.reload(layout, mistakes, readable=readable)
    assert outcome.status in (0, 2), outcome.text
    if outcome.status == 0:  # later layouts raise currents, and need their standards to allow it
        limits = layout.limits | dict.fromkeys(("S1", "S2"), max(LIMIT_FOR.values()))
        sequence.world.layout = replace(layout, limits=limits)


@action(3)
async def rename(sequence):
    """The same edit may lower a limit, and be refused. An instrument's new name needs a restart."""
    world, random = sequence.world, sequence.random
    instruments = ["a", "b", *["bath", "bath"] * bool(world.layout.bath)]
    name = random.choice([*OHMS, "S1", "swap", "swap", *instruments])
    layout = world.layout.relabelled(name)
    sequence.note(layout.labels)
    if random.random() < 0.3:
        if name in layout.ranges and layout.bath:
            layout = layout.ranged(name, 21, 25)
        elif name not in instruments:
            layout = layout.limited(name if name in OHMS else "S1", 1.2)
        sequence.note("with a mistake")
        assert (await world.reload(layout, {"jobs.r1.chanel": "R1"})).status == 2
    elif name in instruments:
        await random.choice([world.kill, world.stop])()
        world.layout = layout
        await _start_again(sequence)
    else:
        outcome = await world.reload(layout)
        assert outcome.status == 0, outcome.text


@action(2)
async def kill(sequence):
    await sequence.world.kill()
    if sequence.random.random() < 0.3:
        sequence.note("safe")
        await sequence.world.safe()
    await _start_again(sequence)


@action(2)
async def end_in_the_middle_of_a_command(sequence):
    world, choose = sequence.world, sequence.random.choice
    run, command = sequence.some_run(), choose(["measure", "cancel"])
    job = run.job if run and command == "cancel" else choose(JOBS)
    reply, end = world.command(command, job), choose([world.kill, world.stop])
    sequence.note(command, job, end.__name__)
    await asyncio.sleep(choose([0.002, 0.006, 0.03, 0.06, 0.11]))
    is_obeyed = reply.done() and reply.result()["ok"]
    await end()
    if command == "cancel":
        sequence.monitors.discard(job)
    elif is_obeyed and job in MONITORS:
        sequence.monitors.add(job)
    await _start_again(sequence)
    keys = world.layout.job_keys.get(job, {})
    if command == "cancel" and is_obeyed and not keys.get("at_startup"):
        assert not world.run_of(job), "a job that was cancelled came back"


@action(2)
async def reload_in_the_middle_of_a_command(sequence):
    command = asyncio.create_task(sequence.random.choice([measure, cancel, attend])(sequence))
    await asyncio.sleep(sequence.random.choice([0, 0.003, 0.03, 0.06]))
    await sequence.random.choice([reload, reload_a_lower_limit])(sequence)
    await command


@action(1)
async def restart(sequence):
    await sequence.world.stop()
    await _start_again(sequence)


@action(1)
async def back_up_or_restore(sequence):
    world = sequence.world
    if not sequence.backups:
        sequence.backups.append(world.folder / "backup.sqlite")
        with read_store(world.data) as reader:
            reader.copy_to(sequence.backups[0])
        return
    await sequence.random.choice([world.kill, world.stop])()
    if is_lost := sequence.random.random() < 0.3 and bool(sequence.customers.files):
        sequence.customers.check()
        for path in world.data.glob("ohmd.sqlite*"):
            path.unlink()
    assert restore_store(sequence.backups.pop(), world.data).may_issue != is_lost
    if is_lost:
        for order in sequence.customers.orders():
            await sequence.customers.issue(sequence.customers.printed(order, replace=True))
        await sequence.customers.take_over()
    (world.folder / "backup.sqlite").unlink()
    sequence.counts["restore"] += 1
    sequence.monitors.clear()
    world.misled.clear()
    await _start_again(sequence)
    await asyncio.sleep(1)
    assert not world.status().runs, "a job started by itself after a restore"


@action(3)
async def certify(sequence):
    """Approve, issue, replace and withdraw, also with no daemon, and around a kill or a restore."""
    world, customers, random = sequence.world, sequence.customers, sequence.random
    if not customers.orders():
        await mend_the_instruments(sequence)
        await world.book("E", I1="gentle")
        for _ in range(3):
            await let_it_measure(sequence)
    for _ in range(random.randint(2, 5)):
        if not (orders := customers.orders()):
            return
        order, options = random.choice(orders), {"replace": random.random() < 0.5}
        how = random.choice(["plain", "plain", "twice", "killed", "no daemon", "restore"])
        sequence.note(f"[{order} {how}]")
        if how == "no daemon":
            await world.stop()
        if how == "restore" and not sequence.backups:
            await back_up_or_restore(sequence)
        await customers.approve(order, **options)
        if how == "twice":
            await customers.issue_twice_at_once(order)
        issuing = asyncio.create_task(customers.issue(customers.printed(order, **options)))
        if how == "killed":
            await asyncio.sleep(random.choice([0, 0.002, 0.006, 0.03, 0.06, 0.11]))
            issuing.cancel()
            await world.kill()
        await asyncio.wait([issuing])
        assert issuing.cancelled() or issuing.result() is None
        if random.random() < 0.3:
            await customers.withdraw()
        customers.check()
        if how == "restore":
            await back_up_or_restore(sequence)
        elif not world.daemon:
            await _start_again(sequence)


@action(1)
async def mute(sequence):
    _some_emulator(sequence, "scanner").is_mute = True


@action(1)
async def unplug(sequence):
    """It hears nothing, and so goes on driving its current."""
    _some_emulator(sequence).receive = lambda _: None


@action(1)
async def freeze(sequence):
    _some_emulator(sequence).is_frozen = True


@action(1)
async def cut_the_power(sequence):
    with sequence.world.witness.accident():
        _some_emulator(sequence).restart()


@action(3)
async def garble_one_byte(sequence):
    position, byte = sequence.random.randrange(16), sequence.random.choice(b"\xff\x00?0123456789")
    _some_emulator(sequence, "scanner").garble_next_reply(position, byte)
    sequence.note(position, bytes([byte]))


@action(7, WITH_A_BATH)
async def sweep(sequence):
    job = sequence.random.choice(IN_BATH)
    reply = await sequence.world.command("measure", job)
    sequence.note(job, reply["error"] or "")
    await let_it_measure(sequence)


@action(2, WITH_A_BATH)
async def reload_a_narrower_range(sequence):
    """The points stay, so the file is often refused."""
    world, choose = sequence.world, sequence.random.choice
    name, ends = choose(list(world.layout.ranges)), choose([(15, 25), (21, 30), (18, 28)])
    mistakes = choose([None, None, {"jobs.r1.chanel": "R1"}])
    sequence.note(name, ends, mistakes)
    outcome = await world.reload(world.layout.ranged(name, *ends), mistakes)
    assert outcome.status in (0, 2), outcome.text


@action(1, WITH_A_BATH)
async def let_the_bath_run_away(sequence):
    """Its own sensor fails, so its display shows nothing wrong."""
    emulator = sequence.world.emulator("bath")
    emulator.bath.display_offset = sequence.random.choice([-16, 16])
    emulator.control()
    await asyncio.sleep(40)
    emulator.bath.display_offset = 0
    emulator.control()
    sequence.world.witness.baths[0].excuse()


@action(2, WITH_A_BATH)
async def switch_the_bath_to_fahrenheit_after_a_crash(sequence):
    await sequence.world.kill()
    sequence.world.emulator("bath").unit = "C" if sequence.world.layout.bath == "lauda" else "F"
    if sequence.random.random() < 0.3:
        sequence.note("safe")
        await sequence.world.safe()
    await _start_again(sequence)


@action(4)
async def mend_the_instruments(sequence):
    for emulator in sequence.world.bench.emulators.values():
        emulator.is_mute = emulator.is_frozen = False
        vars(emulator).pop("receive", None)
        if not isinstance(emulator, BathEmulator):
            emulator.set_panel({}, [])  # the operator puts right what ohmd can only read
    if sequence.world.layout.bath:
        sequence.world.emulator("bath").tidy_panel()


async def recover(sequence):
    """With all faults mended, each monitor must measure again, or an alarm must name it."""
    world = sequence.world
    await mend_the_instruments(sequence)
    for order in world.status().orders:
        await world.command("cancel", None, order=order.number)
    since = world.now

    def is_alarmed(job):
        return bool(world.alarms(f"the monitor {job} has stopped"))

    def unknown_of(job):
        run = world.run_of(job)
        return (
            world.by_hand if run and run.run in world.misled and job == "watch-h" else MONITORS[job]
        )

    def is_silent(job):
        return not (is_alarmed(job) or world.witness.has_measured(unknown_of(job), since))

    while any(map(is_silent, sequence.monitors)) and world.now < since + LONGEST_RECOVERY:
        for run in world.status().runs:
            if run.job not in MONITORS:  # its readings must not pass for a monitor's
                await world.command("cancel", run.job)
                since = world.now + 5
        await attend(sequence)
        await asyncio.sleep(2)
    for job in sorted(sequence.monitors):
        world.witness.check_monitor(unknown_of(job), since, alarm_stands=is_alarmed(job))


async def _start_again(sequence):
    await asyncio.sleep(sequence.random.choice(PAUSES))
    layout = sequence.changed_layout()
    sequence.note(layout.scanned, layout.rack, layout.currents)
    await sequence.world.start(layout)


def _some_emulator(sequence, *others):
    """Most often one that is measuring."""
    busy = [name for name in "ab" if sequence.world.witness.currents(name)]
    layout = sequence.world.layout
    meters = [sequence.random.choice(list(layout.parts(one))) for one in ("a", "b", *busy * 3)]
    others += ("bath", "bath") if layout.bath else ()
    name = sequence.random.choice([*meters, *others, *(["probe"] if layout.thermometer else [])])
    sequence.note(name)
    return sequence.world.emulator(name)


def _has_ended(world, run):
    return any(getattr(one, "ends_run", False) and one.run == run for one in world.messages)
