"""What this field's procedures call their quantities. It must import no numpy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from ohmd.flags import Flag
from ohmd.notation import with_prefix
from ohmd.resistance.flags import FLAGS
from ohmd.runs.labels import Label, Labelled

if TYPE_CHECKING:
    from ohmd.runs.channels import Connection

AT_REFERENCE = "resistance_at_reference"


class ResistanceLabels(Labelled):
    flags: ClassVar[Mapping[str, Flag]] = FLAGS


class ResistorLabels(ResistanceLabels):
    headline: ClassVar[tuple[str, ...]] = (AT_REFERENCE, "resistance")


def at_setting(ohms: float) -> str:
    """Return what follows the name of a quantity of a decade box."""
    return f"at {ohms:.12g} ohm"


class SettingLabels(ResistorLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {"zero": "Resistance at the zero setting"}

    @classmethod
    def label(cls, name: str, connections: Mapping[str, "Connection"]) -> Label:
        match name.split():
            case [kind, "at", ohms, "ohm"]:
                return Label(
                    f"{kind.capitalize()} at the setting {with_prefix(float(ohms), 'ohm')}"
                )
        return super().label(name, connections)


class ZeroPowerLabels(ResistorLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "self_heating": "Self-heating at the first current",
        "resistance": "Resistance at zero power",
        "ratio": "Ratio to the standard at zero power",
    }


class VerificationLabels(ResistanceLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "ratio_error": "Ratio error at 1:1",
        "en_expanded": "En against the earlier verification",
        "en_standard_paper": "En from standard uncertainties, after Dawroyram et al. (2025)",
        # A certificate states one U for a quantity.
        "ratio_error_paper": Label(
            "Ratio error, with the budget of Dawroyram et al. (2025)", annex_only=True
        ),
    }


class LinearityLabels(ResistanceLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "cubic": "Correction c, for each voltage V to become V + c·V³",
        "rms_error": "RMS error",
        "rms_error_corrected": "RMS error, corrected",
        "R1": "Fitted ratio of R1",
        "R2": "Fitted ratio of R2",
        "R3": "Fitted ratio of R3",
        "R4": "Fitted ratio of R4",
    }


class TemperatureCoefficientLabels(ResistanceLabels):
    labels: ClassVar[Mapping[str, str | Label]] = {
        "alpha": "α",
        "beta": "β",
        "alpha_beta_covariance": "Covariance of α and β",
        "down_less_up": "Way down less way up, relative",
        "resistance": "Resistance R₀ at the reference temperature",
    }
