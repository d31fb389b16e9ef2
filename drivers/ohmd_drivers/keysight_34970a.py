"""Keysight (HP, Agilent) 34970A or 34972A as a four-wire scanner, with one card for each line."""

from ohmd_drivers.scpi_scanner import ScannerSettings, TableScanner


class Keysight34970ASettings(ScannerSettings):
    table_name = "keysight-34970a"


class Keysight34970A(TableScanner):
    settings_type = Keysight34970ASettings
    channels = 10
    settling_time = 0.25
