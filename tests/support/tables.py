"""Small tables written out in a test, and what a study makes of them. `¶` ends a row."""

from pathlib import Path

import crackplan
from crackplan.batch.register import Register

CASES = Path(__file__).parents[1] / "io" / "cases"
BASE = crackplan.load(CASES / "base.toml")
HULL = crackplan.load(CASES / "hull.toml")
DATED = crackplan.load("example:jacket", {"columns": None, "lookup": None})
KSI = 4448.2216152605 / 25.4**2  # a thousand pounds-force in newtons, over a square inch


def written(folder, text, name="t.csv"):
    path = folder / name
    path.write_text(text.replace("¶", "\n") + "\n", encoding="utf-8")
    return path


def loaded(folder, key, text, study=BASE, changes=None):
    return crackplan.load(study, {key: str(written(folder, text)), **(changes or {})})


def register(folder, text, study=HULL, log=None):
    return Register(written(folder, text), study, log and written(folder, log, "log.csv"))


def doubts(study):
    return " ".join(message for _, message in study.origin.doubts)
