"""Sets up by hand, as the station file declares, what no command can set on a simulated bench."""

from typing import Any

from ohmd.station.jobs import Job
from ohmd.station.model import Station
from ohmd_sim.bench import Bench
from ohmd_sim.fronts.fluke_1594a import Fluke1594A
from ohmd_sim.fronts.guildline_6622a import Guildline6622A
from ohmd_sim.fronts.isotech_millik import IsotechMilliK
from ohmd_sim.fronts.linux_iio import LinuxIio
from ohmd_sim.fronts.ti_ads1262 import Board, TiAds1262


def set_panels(station: Station[Job], bench: Bench) -> None:
    for name, entry in station.instruments.items():
        front = bench.fronts.get(entry.resource or "")
        keys: Any = entry.settings
        match front:
            case Fluke1594A() if keys.panel_current:
                front.panel_current = keys.panel_current
            case Guildline6622A() if keys.panel_current:
                channels = (one.channel for one in station.all_connections())
                times = [one.reversal_time or 0 for one in channels if one.instrument == name]
                front.set_panel(keys.panel_current, max(times, default=10))
            case IsotechMilliK() if keys.root2_current:
                front.root2_current = keys.root2_current
            case LinuxIio() if keys.device_name and keys.channels and keys.full_scale:
                front.device_name, front.channels = keys.device_name, keys.channels
                front.full_scale = keys.full_scale
            case TiAds1262():
                pins = keys.unknown_pins, keys.standard_pins, keys.drive_pins, keys.return_pins
                if all(pins) and keys.return_resistor:
                    unknown, standard, drive, returns = map(tuple, pins)
                    front.board = Board(unknown, standard, drive, returns, keys.return_resistor)
