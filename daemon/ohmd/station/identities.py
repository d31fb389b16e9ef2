"""Refuses a station file in which two things could not be told apart."""

from itertools import combinations

from ohmd.register.thing import Thing
from ohmd.station.model import Station
from ohmd.station.problems import Problems


def check_identities(station: Station, problems: Problems) -> None:
    with_serials = [
        (name, thing.identity) for name, thing in station.things.items() if thing.serial
    ]
    for (first, own), (second, other) in combinations(with_serials, 2):
        if own.may_be(other) and own.owner == other.owner:
            problems.add(
                second,
                f"{first} has the serial {own.serial} too. If these are two things, "
                "give each its manufacturer or model",
            )
    seen: dict[str, tuple[str, Thing]] = {}
    jobs = [(f"jobs.{name}", job) for name, job in station.jobs.items()]
    jobs += [(f"methods.{name}", job) for name, job in station.stages_of_methods()]
    for key, job in jobs:
        for name, cell in job.things().items():
            where, earlier = seen.setdefault(name, (key, cell))
            if (cell.identity, cell.certificates) != (earlier.identity, earlier.certificates):
                problems.add(
                    key,
                    f"its cell {name} has another serial or other certificates in {where}. "
                    "Give the same in both, or give each cell a cell_name of its own",
                )
