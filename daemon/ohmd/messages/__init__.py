"""What a station publishes, and what it can be told. docs/mqtt.md has the topics.

`__all__` is what other programs may rely on. The other names are for ohmd itself.
"""

from ohmd.messages._base import Person as Person
from ohmd.messages._base import format_time as format_time
from ohmd.messages._bath import BathStatus as BathStatus
from ohmd.messages._bath import BathVisit as BathVisit
from ohmd.messages._bath import ComingPoint as ComingPoint
from ohmd.messages._commands import Command, Reply, Resend
from ohmd.messages._commands import RequestId as RequestId
from ohmd.messages._description import CertifiedValue as CertifiedValue
from ohmd.messages._description import ChannelDescription as ChannelDescription
from ohmd.messages._description import Description
from ohmd.messages._description import ItemKey as ItemKey
from ohmd.messages._description import JobDescription as JobDescription
from ohmd.messages._description import MethodDescription as MethodDescription
from ohmd.messages._description import ReadingScale as ReadingScale
from ohmd.messages._room import RoomConditions as RoomConditions
from ohmd.messages._status import InstrumentStatus as InstrumentStatus
from ohmd.messages._status import OrderStatus as OrderStatus
from ohmd.messages._status import RunStatus as RunStatus
from ohmd.messages._status import Status
from ohmd.messages._stored import Calibration, Event, Issued, OrderState, Reading, RunResult
from ohmd.messages._stored import CertifiedItem as CertifiedItem
from ohmd.messages._stored import ChangedKey as ChangedKey
from ohmd.messages._stored import Item as Item
from ohmd.messages._stored import ItemState as ItemState
from ohmd.messages._stored import LeftOut as LeftOut
from ohmd.messages._stored import Level as Level
from ohmd.messages._stored import OrderItemState as OrderItemState
from ohmd.messages._stored import RunState as RunState
from ohmd.messages._stored import Stored as Stored
from ohmd.messages._stored import VoltageSample as VoltageSample
from ohmd.results import BudgetLine, Quantity, Result, Statistics

__all__ = [
    "BudgetLine",
    "Calibration",
    "Command",
    "Description",
    "Event",
    "Issued",
    "OrderState",
    "Quantity",
    "Reading",
    "Reply",
    "Resend",
    "Result",
    "RunResult",
    "Statistics",
    "Status",
]
