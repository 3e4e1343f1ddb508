"""An evaluation given the findings, with what they say of the inputs and of the crack."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from crackplan.analyses.depth_bands import DepthBand
from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.forecast import Route
from crackplan.analyses.result import ABSENT_IF_NONE, NOT_IN_JSON, Record
from crackplan.analyses.summary import Life, Summary
from crackplan.model import Distribution
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True, kw_only=True)
class UpdatedInput(Record):
    """A random input of the present crack, by its dotted key, before and after the findings."""

    key: str
    prior: Summary
    posterior: Summary


@dataclass(frozen=True, kw_only=True)
class UpdatedCorrelation(Record):
    """The correlation of two inputs' normal scores, as in the study's `correlations`."""

    between: tuple[str, str]
    prior: float
    posterior: float
    posterior_standard_error: float


@dataclass(frozen=True, kw_only=True)
class Inference(Record):
    """How the posterior was drawn. Only Metropolis chains have an `r_hat`."""

    sampler: Route
    chains: int
    effective_sample_size: float
    r_hat: float | None
    converged: bool


@dataclass(frozen=True, kw_only=True)
class Update(Evaluation):
    """The plan's evaluation given the findings, with the crack and the inputs that they imply.

    `time` is today, or without `today` the last finding. Sizes (mm) are as of then, and the
    remaining life (years) counts from it. `prior_life` is that of a new detail, before any
    finding. `bands` follows the present crack.
    """

    command: ClassVar[str] = "update"

    time: float
    remaining_life: Life
    prior_life: Life
    crack_depth: Summary
    crack_length: Summary | None = field(default=None, metadata=ABSENT_IF_NONE)
    inputs: tuple[UpdatedInput, ...]
    correlations: tuple[UpdatedCorrelation, ...]
    bands: tuple[DepthBand, ...]
    inference: Inference
    _priors: tuple[Distribution, ...] = field(metadata=NOT_IN_JSON, compare=False)  # of `inputs`
    _draws: tuple[tuple[str, Floats], ...] = field(metadata=NOT_IN_JSON, compare=False)

    @property
    def draws(self) -> dict[str, Floats]:
        """Equally weighted posterior draws, as arrays by (chain, draw) for ArviZ.

        The keys are those of the random inputs, `remaining_life`, `crack_depth` and, for a surface
        crack, `crack_length`.
        """
        return {key: values.copy() for key, values in self._draws}
