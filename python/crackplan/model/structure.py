"""The `[structure]` table: what the details of a register share, and which are redundant."""

from typing import Annotated

from crackplan.model.costs import AnnualLimit
from crackplan.model.imprecise import Cost
from crackplan.model.uncertain import GROUPS
from crackplan.validation.base import Named, Table, about, check
from crackplan.validation.faults import Fault, Faults, suggest
from crackplan.validation.named import NamedTables, NamedValues, TablesByName, ValuesByKey
from crackplan.validation.rules import MAX_ROWS, Number, Whole


class _Correlation(Number):
    def demand(self, number: float) -> str:
        return "must be a correlation from 0 (each detail has its own) to 1 (all have the same)"


class RedundantGroup(Table):
    """Details that carry a load together, so that some may fail without loss."""

    tolerates: Annotated[int, Whole(0, 1e6)] = about(
        "The group fails when more than this many of its details are failed at once"
    )
    failure: Cost = about("Cost of the group's failure", default=0.0)
    annual_probability: AnnualLimit | None = about(
        "Greatest probability of the group's failing in any twelve months", default=None
    )


class Groups(NamedTables[RedundantGroup]):
    """The groups by the name that the register's `group` column gives them."""

    table = RedundantGroup


class Structure(Table):
    """What ties the details of a register into one structure."""

    shared: Annotated[
        Named[float], ValuesByKey(_Correlation(0, 1), len(GROUPS), '"loading.stress_factor" = 0.6')
    ] = about(
        "For an uncertain input, its correlation between any two details of a family",
        default=NamedValues({}),
    )
    campaign_cost: Cost = about("Cost paid once for each date with any work", default=0.0)
    groups: Annotated[Groups, TablesByName(Groups, MAX_ROWS, "NAME = { tolerates = ... }")] = about(
        "Groups of redundant details, by name", default=Groups({})
    )

    @check
    def _shares_inputs(self) -> Faults:
        for key in self.shared:
            if key not in GROUPS:
                endings = [choice for choice in GROUPS if choice.endswith(f".{key}")]
                text = f"is not an input that may be uncertain; {suggest(key, endings or GROUPS)}"
                yield Fault(f"shared.{key}", text)
