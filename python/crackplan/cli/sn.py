"""The commands that start from the S-N curve: `damage`, `calibrate` and `design`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads
from crackplan.cli.streams import tell
from crackplan.errors import StudyError
from crackplan.io.text import write_text


def damage(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """What does the S-N curve say?

    Gives Miner's sum and the fatigue life on the design curve, and the reliability by year with
    the scatter of the curve and the load. Nothing is inspected or repaired.
    """
    answer(
        crackplan.damage,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )


def calibrate(
    study: StudyArgument,
    overrides: Overrides = None,
    output: Annotated[
        Path | None, Option("--output", metavar="FILE.toml", help="Write the calibrated study.")
    ] = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Which crack model agrees with the S-N curve?

    Fits the keys in calibrate.parameters, by default the mean initial crack, so that the
    reliability by year follows that of the S-N curve. Shows both curves and the misfit.
    """
    from crackplan.io.studies import dumps

    if output is not None and output.suffix.lower() != ".toml":
        raise StudyError("a study is written as TOML; end the name with .toml.", str(output))
    result = answer(
        crackplan.calibrate,
        study,
        overrides,
        as_json,
        report,
        writes=[output],
        precision=precision,
        seed=seed,
        threads=threads,
    )
    if output is not None:
        write_text(output, dumps(result.calibrated))
        tell(f"Calibrated study written to {output}")


def design(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Thicker plate, or more inspections?

    Chooses the fatigue design factor and the inspection interval together, from the candidates in
    the study's design table, and compares the three approaches to that choice.
    """
    answer(
        crackplan.design,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
