"""What this field's procedures call their quantities. It must import no numpy."""

from collections.abc import Mapping
from typing import ClassVar

from ohmd.flags import Flag
from ohmd.four_arm.flags import FLAGS
from ohmd.runs.labels import Label, Labelled


class FourArmLabels(Labelled):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "t90": "Temperature t₉₀",
        "t90_limit_error": "Limit error of t₉₀",
        "strain_limit_error": "Limit error of the strain",
        "increment": "Relative change of an active arm",
        "increment_limit_error": "Limit error of that change",
        "output": "Output over supply",
    }
    flags: ClassVar[Mapping[str, Flag]] = FLAGS
