"""Rows that are taken many at a time must read exactly as they do one by one."""

import random

import pytest

from ohmd.errors import InputError
from ohmd.logs import Numbers, collector, layout, read_log, text

ODD_CELLS = [
    *("", " ", "-", "NaN", "inf", "9.9E37", "1e999", "1_0", "1 000", "1.2.3", "1,5", "1.5", "e"),
    *("+.5", "5.", " 7 ", "−1", "١", "1 kΩ", '"2"', "# x", "Mean", "s", "1\x1a", "\t1", "1;2"),
]
OTHER_FIELDS = {
    "n": lambda n: str(n),
    "time": lambda n: f"1/2/2025 09:{n:02}",
    "Channel": lambda n: str(101 + n % 2),
    "Note": lambda n: "",
    "Status": lambda n: "OK",
    "Unit": lambda n: "kOhm",
}


def random_log(rng):
    delimiter = rng.choice(",;\t|")
    mark = "." if delimiter == "," else rng.choice(".,")
    name, form = rng.choice(["R", "R (kΩ)"]), rng.choice([".6f", "+.8E", "10.3f"])
    names = [*rng.sample(list(OTHER_FIELDS), rng.randrange(4))]
    names.insert(rng.randint(0, len(names)), name)
    fields = OTHER_FIELDS | {name: lambda n: format(rng.gauss(25, 0.01), form).replace(".", mark)}
    rows = [[fields[each](n) for each in names] for n in range(60)]
    for row in rng.sample(rows[8:], rng.choice([0, 1, 1, 2])):
        place = rng.randrange(len(row))
        row[place : place + rng.choice([0, 1, 1, 1, 9])] = rng.sample(ODD_CELLS, rng.randrange(2))
    end = rng.choice(["\n", "\r\n"])
    return end.join(map(delimiter.join, [names, *rows])) + end * rng.randrange(3)


def outcome(path, unit, options):
    try:
        log = read_log(path, [Numbers("R", unit)], **options)
    except InputError as error:
        return str(error)
    return log.columns[0].tobytes(), log.units, log.is_unbroken, log.flags, log.details


@pytest.mark.parametrize("seed", range(3))
def test_blocks_read_as_single_rows_do(tmp_path, monkeypatch, seed):
    rng, path, taken = random.Random(seed), tmp_path / "log.csv", []
    take_block, allowed = collector.Collector.take_block, [True]

    def watched(self, lines, block):
        taken.append(allowed[0] and take_block(self, lines, block))
        return taken[-1]

    monkeypatch.setattr(collector.Collector, "take_block", watched)
    monkeypatch.setattr(layout, "LINES_EXAMINED", 8)
    for _ in range(60):
        monkeypatch.setattr(text, "BLOCK", rng.choice([1, 30, 200]))
        path.write_bytes(random_log(rng).encode())
        unit = rng.choice([None, "ohm"])
        options = rng.choice([{}, {}, {"skip_missing": True}, {"discard": 20}, {"lines": (1, 45)}])
        allowed[0] = True
        fast = outcome(path, unit, options)
        allowed[0] = False
        assert fast == outcome(path, unit, options), path.read_text("utf-8")
    assert sum(taken) > 200
