"""What things cost, and how safe the detail must be."""

from typing import Annotated, Literal

from crackplan.model.imprecise import Cost, Share
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults
from crackplan.validation.rules import Number

AnnualLimit = Annotated[float, Number(1e-30, 1, "give a probability, such as 1e-4")]


class Costs(Table):
    """In any one unit of money. The cost of an inspection belongs to its method."""

    repair: Cost = about("Cost of one repair", default=0.0)
    failure: Cost = about("Cost of failure", default=0.0)
    discount_rate: Share = about("Yearly discount rate, as a fraction", default=0.0)
    failure_discounting: Literal["at_failure", "end_of_life", "none"] = about(
        "The date from which the cost of failure is discounted", default="at_failure"
    )
    inspections_charged: Literal["if_performed", "always"] = about(
        "Whether an inspection is paid for only while the detail stands", default="if_performed"
    )


class Target(Table):
    """The reliability required. Where both limits are given, both must hold."""

    annual_probability: AnnualLimit | None = about(
        "Greatest probability of failing in any twelve months", default=None
    )
    reliability_index: Annotated[float, Number(-10, 12)] | None = about(
        "Least reliability index over what remains of the service life", default=None
    )

    @check
    def _has_a_limit(self) -> Faults:
        if self.annual_probability is None and self.reliability_index is None:
            yield Fault("", "is empty; give annual_probability or reliability_index, or remove it")
