"""What every certificate says, whatever its procedure."""

from collections.abc import Iterable

from ohmd.results import Quantity, is_figure

UNCERTAINTY = (
    "U is the expanded uncertainty: the standard uncertainty, evaluated after "
    "JCGM 100 (GUM), times the coverage factor k. k follows from the effective degrees of freedom "
    "or, where a bounded input dominates, from the distribution, for the coverage probability p."
)
FIXED_K = (
    "U is the expanded uncertainty: the standard uncertainty, evaluated after JCGM 100 (GUM), "
    "times the coverage factor k, which the method fixes. The coverage probability p is about that "
    "which Student's t gives for the effective degrees of freedom."
)
OTHER_K = (
    "Where p is only approximate, k was fixed beforehand, and p is about that which Student's t "
    "gives for the effective degrees of freedom."
)
RAISED = (
    "A U marked CMC was raised to the laboratory's calibration and measurement capability, as the "
    "evaluation gave a smaller one. It therefore covers more than k alone would."
)
SCOPE = (
    "The results hold only for the items named, at the time and under the conditions stated. "
    "Reproduce this certificate only in full, unless the laboratory agrees otherwise."
)
ALL_DIGITS = (
    "The coefficients are correlated, so enter every digit. The table gives U of the curve."
)
CORRELATIONS = (
    "u is a coefficient's standard uncertainty, and r its correlation with another. Their "
    "covariance is r times both u. Where these give another U than the table, the table holds."
)
NO_DECISION = "No statement of conformity is made, so no decision rule applies."
TABLE_RAISED = "Where the evaluation gave a U below the laboratory's CMC, the table states the CMC."
NOT_ADJUSTED = "None. The results are both as found and as left."


def uncertainty(quantities: Iterable[Quantity]) -> list[str]:
    """The certificate's own result comes first. An earlier value may have had another k."""
    stated = [quantity for quantity in quantities if not is_figure(quantity)]
    is_fixed = [quantity.coverage is None for quantity in stated]
    texts = [FIXED_K] if any(is_fixed[:1]) else [UNCERTAINTY, *[OTHER_K] * any(is_fixed)]
    is_raised = any(quantity.U_evaluated is not None for quantity in stated)
    return [*texts, RAISED] if is_raised else texts
