"""Reads logs as instruments, scripts and spreadsheets write them.

`layout` works out from the first lines what `Table` a file holds: fields with a name, a unit and
a kind. `collector` then holds every row to that table, and keeps the columns that were asked for.
Rows that only go on like the one above them are taken many at a time, through `blocks`.
`sheet` gives the same `Table` for a list of things, whose columns are named by keys.
"""

from ohmd.logs.columns import Column, Numbers, Texts
from ohmd.logs.log import Log
from ohmd.logs.reading import Options, read_columns, read_log
from ohmd.logs.sheet import Sheet, SheetRow, read_sheet
from ohmd.logs.times import DATE_ORDERS, TIME_UNITS, Times
from ohmd.logs.uncertainties import Uncertainties

__all__ = [
    "DATE_ORDERS",
    "TIME_UNITS",
    "Column",
    "Log",
    "Numbers",
    "Options",
    "Sheet",
    "SheetRow",
    "Texts",
    "Times",
    "Uncertainties",
    "read_columns",
    "read_log",
    "read_sheet",
]
