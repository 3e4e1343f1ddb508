"""The commands on the detail itself: its S-N life, its crack model and its thickness."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import crackplan
from crackplan.cli.parser import Option
from crackplan.cli.request import Request, on_a_study
from crackplan.cli.streams import tell
from crackplan.errors import StudyError
from crackplan.io.writing import write_text

if TYPE_CHECKING:
    from crackplan.analyses.calibrate import Calibration


@on_a_study(without=["findings"])
def damage(request: Request) -> None:
    """What does the S-N curve say?

    Gives Miner's sum and the fatigue life on the design curve. Also gives the reliability year by
    year, from the scatter of the curve and of the load. Nothing is inspected or repaired.
    """
    request.answer(crackplan.damage)


@on_a_study(without=["findings"])
def calibrate(
    request: Request,
    output: Annotated[
        Path | None, Option("--output", metavar="FILE.toml", help="Write the calibrated study.")
    ] = None,
) -> None:
    """Which crack model agrees with the S-N curve?

    Adjusts the keys in calibrate.parameters until the crack model's reliability follows that of
    the S-N curve, and shows both with the misfit. To do this before every analysis, set
    calibrate.apply = true in the study.
    """
    from crackplan.io.studies import dumps

    if output is not None and output.suffix.lower() != ".toml":
        raise StudyError("a study is written as TOML; end the name with .toml.", str(output))

    def save(result: Calibration) -> None:
        if output is not None:
            write_text(output, dumps(result.calibrated))
            tell(f"Calibrated study written to {output}")

    request.answer(crackplan.calibrate, writes=[output], save=save)


@on_a_study(without=["findings"])
def design(request: Request) -> None:
    """Is a thicker plate cheaper than more inspections?

    Chooses the fatigue design factor and the inspection interval together, from the candidates in
    the study's [design] table. Shows what each of three approaches to that choice would pick.
    """
    request.answer(crackplan.design)


@on_a_study(without=["findings", "precision"])
def grow(request: Request) -> None:
    """How does a typical crack grow?

    Gives the life and the size over time of a crack with every input at its median, and bands for
    the scatter of the inputs. Nothing is inspected or repaired.
    """
    request.answer(crackplan.grow)
