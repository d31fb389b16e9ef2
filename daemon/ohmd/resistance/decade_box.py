"""A decade box, or a standard with several values, and one setting of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ohmd.notation import with_prefix
from ohmd.resistance import truth as hidden
from ohmd.resistance.artefacts import BaseResistor
from ohmd.runs.artefact import Artefact
from ohmd.runs.conformity import Specification
from ohmd.station.simulation_table import TrueResistor
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current, Resistance, ResistanceOrZero
from ohmd_sim.physics.networks import SimulatedDecadeBox

if TYPE_CHECKING:
    from ohmd.runs.channels import Catalog
    from ohmd.runs.method import Stage, Wishes
    from ohmd.simulation.scene import Scene
    from ohmd.station.methods import Method
    from ohmd_sim.bench import Bench

_LARGEST_ZERO = 1.0  # in ohms, unless the box declares another
_OF_A_STEP = 0.4


def _says_decade(keys: Mapping[str, Any]) -> bool:
    return str(keys.get("nominal")).strip().lower() == "decade"


class Setting(Settings):
    """A resistance alone stands for the table. The optional keys replace those of the item."""

    nominal: ResistanceOrZero
    max_current: Current | None = None
    method: str | None = None
    specification: Specification | None = None

    @model_validator(mode="before")
    @classmethod
    def _takes_a_resistance_alone(cls, written: Any) -> Any:
        return written if isinstance(written, dict | Setting) else {"nominal": written}


class Dialled(BaseResistor):
    """A box at one of its settings, as a run measures it."""

    noun: ClassVar[str] = "Resistor with several settings"
    has_one_nominal: ClassVar[bool] = False

    kind: Literal["setting"] = "setting"
    # The zero is read in the range of the lowest setting, and so has that nominal value.
    nominal: Resistance
    is_zero: bool = False
    max_zero: ResistanceOrZero  # a box with no zero position has 0
    lowest_limit: Current  # of all the settings of its box

    @property
    def dial(self) -> float:
        return 0.0 if self.is_zero else self.nominal

    @property
    def span(self) -> tuple[float, float]:
        allowance = self.nominal * self.tolerance
        return self.dial - allowance, self.dial + allowance + self.max_zero

    def draw_errors(self, scene: "Scene", name: str, occasion: str) -> None:
        true = scene.resistor(name)
        assert isinstance(true, SimulatedDecadeBox)
        hidden.draw_errors(scene, name, self, occasion, value=true.dialled)
        law, then = true.law, true.dialled
        assert law
        true.law = lambda t: law(t) * true.dialled / then  # someone may still turn the dial


class DecadeBox(BaseResistor):
    noun: ClassVar[str] = Dialled.noun
    has_one_resistance: ClassVar[bool] = False
    marked_by: ClassVar[str] = "settings"
    has_one_nominal: ClassVar[bool] = False
    other_forms: ClassVar[tuple[type[Artefact], ...]] = (Dialled,)

    kind: Literal["decade-box"] = "decade-box"
    settings: Annotated[list[Setting], Field(min_length=1, max_length=100)]
    max_zero: Resistance | None = None

    @model_validator(mode="before")
    @classmethod
    def _takes_the_nominal_of_a_sheet(cls, table: Any) -> Any:
        """A sheet has a nominal value in every row, and only the word "decade" says something."""
        if not (isinstance(table, dict) and "nominal" in table):
            return table
        own = {key: value for key, value in table.items() if key != "nominal"}
        if "settings" not in own:
            raise ValueError('it needs settings, such as settings = ["10 ohm", "100 ohm"]')
        listed = own.get("settings") if _says_decade(table) else None
        with suppress(ValidationError):  # the check of the key itself says what is wrong
            if isinstance(listed, list) and all(Setting.model_validate(s).nominal for s in listed):
                own["settings"] = [*listed, "0 ohm"]
        return own

    @classmethod
    def is_meant_by(cls, keys: Mapping[str, Any]) -> bool:
        return super().is_meant_by(keys) or _says_decade(keys)

    @model_validator(mode="after")
    def _settings_can_be_told_apart(self) -> Self:
        if not any(setting.nominal for setting in self.settings):
            raise ValueError("settings needs a value above 0 ohm")
        if self.max_zero and not self.has_zero:
            raise ValueError('max_zero is for a box that has "0 ohm" among its settings')
        for setting in self.settings:
            if (setting.max_current or 0.0) > self.max_current:
                raise ValueError(
                    "max_current holds for every setting, so a setting can only have a lower one"
                )
        for lower, higher in pairwise(self.in_order):
            first, second = (with_prefix(own.nominal, "ohm") for own in (lower, higher))
            if lower.nominal == higher.nominal:
                raise ValueError(f"settings has {first} twice")
            if self.at(lower).span[1] >= self.at(higher).span[0]:
                raise ValueError(
                    f"no check could tell the setting {first} from {second}. Give a narrower "
                    "tolerance, which is how far from nominal a setting can possibly be"
                    + (", or a smaller max_zero" if self.max_zero else "")
                )
        return self

    @property
    def in_order(self) -> list[Setting]:
        return sorted(self.settings, key=lambda setting: setting.nominal)

    @property
    def has_zero(self) -> bool:
        return not self.in_order[0].nominal

    @property
    def lowest(self) -> Setting:
        return next(setting for setting in self.in_order if setting.nominal)

    @property
    def nominal(self) -> float:
        return self.lowest.nominal

    def at(self, setting: Setting) -> Dialled:
        steps = (higher.nominal - lower.nominal for lower, higher in pairwise(self.in_order))
        usual_zero = min([_LARGEST_ZERO, *(_OF_A_STEP * step for step in steps)])
        like = setting if setting.nominal else self.lowest
        shared = {key: getattr(self, key) for key in BaseResistor.model_fields if key != "kind"}
        shared["max_current"] = setting.max_current or like.max_current or self.max_current
        return Dialled.model_construct(
            **shared,
            nominal=like.nominal,
            is_zero=not setting.nominal,
            max_zero=self.max_zero or usual_zero * self.has_zero,
            lowest_limit=min(own.max_current or self.max_current for own in self.settings),
        )

    def own_stages(
        self, name: str, methods: Mapping[str, "Method"], catalog: "Catalog", wishes: "Wishes"
    ) -> Sequence["Stage"]:
        from ohmd.resistance.setting_methods import stages_of

        return stages_of(self, name, methods, catalog, wishes)

    def simulate(self, bench: "Bench", name: str, truth: TrueResistor) -> SimulatedDecadeBox:
        nominals = [setting.nominal for setting in self.in_order if setting.nominal]
        zero = self.at(self.lowest).max_zero / 500 if truth.zero is None else truth.zero
        return hidden.simulate_box(bench, name, nominals, zero, truth)
