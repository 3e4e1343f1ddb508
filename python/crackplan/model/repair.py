"""What a repair achieves, and the kinds of repair to choose from."""

from typing import Annotated, Literal, NamedTuple, assert_never, get_args

from crackplan.model.imprecise import Cost, Size, SizeOrZero, Vague
from crackplan.model.uncertain import Crack, Group, Input
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.named import NamedTables, TablesByName
from crackplan.validation.rules import ListOf, Word

MAX_KINDS = 8
Effect = Literal["renew", "permanent"]


class RepairKind(Table):
    """One way of repairing, such as grinding or welding, and the crack that follows it."""

    cost: Cost = about("Cost of one repair of this kind")
    up_to: Size | None = about(
        "Greatest depth that it can mend; by default any", "mm", default=None
    )
    initial_crack: Crack | None = about(
        "Crack depth just after it; by default the detail's initial crack", "mm", default=None
    )
    stress_factor: Annotated[float, Vague(1e-3, 1e3)] = about(
        "Factor on the stress ranges after it; factors of successive repairs do not compound",
        default=1.0,
    )


class RepairKinds(NamedTables[RepairKind]):
    """The kinds of repair by name."""

    table = RepairKind


class RepairOption(NamedTuple):
    """A kind of repair with nothing left implicit. `name` is None for the plain repair.

    `up_to` is in mm, and infinite where any depth can be mended. An `initial_crack` of None is
    the detail's own.
    """

    name: str | None
    cost: float
    up_to: float
    initial_crack: Input | None
    stress_factor: float


class Repair(Table):
    """What follows a find."""

    redraw: Annotated[tuple[Group, ...], ListOf(Word(get_args(Group)), most=8)] = about(
        "The groups of inputs that a repair draws anew", default=("initial_crack", "growth")
    )
    threshold: SizeOrZero = about("A found crack smaller than this is left", "mm", default=0.0)
    effect: Effect = about(
        "Whether a repaired detail starts afresh, or never cracks again", default="renew"
    )
    kinds: Annotated[RepairKinds, TablesByName(RepairKinds, MAX_KINDS, "NAME = { cost = ... }")] = (
        about(
            "Kinds of repair by name; a find gets the cheapest that can mend it",
            default=RepairKinds({}),
        )
    )

    def redrawn(self) -> tuple[Group, ...]:
        """The groups of inputs that the crack after a repair has anew."""
        match self.effect:
            case "renew":
                return self.redraw
            case "permanent":
                return ()
            case _:
                assert_never(self.effect)

    @check
    def _no_repeats(self) -> Faults:
        if len(set(self.redraw)) < len(self.redraw):
            yield Fault("redraw", f"is {show(list(self.redraw))}; name each group only once")
