"""The same jobs in this version and in version 0.1.0, side by side and at the same precision.

    python benches/baseline.py [FOLDER]

FOLDER holds the older package. By default it is built from this repository's history, once.
Every run has a new seed and a newly loaded study, so nothing is carried over from an earlier one.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from fleet import write_register
from timing import machine, side_by_side, table

COMMIT = "9ef4955"
ROOT = Path(__file__).parents[1]
TEN_BINS = {
    "stress_range": [7.5 + 15 * k for k in range(10)],
    "cycles": [3542749, 790494, 176383, 39356, 8782, 1959, 437, 98, 22, 5],
}
# It answers each line of code on standard input, so that imports are paid for only once.
SERVER = """
import sys, crackplan
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""
# The job, its command, its study with any changes, and how often it is timed.
CALLS = [
    ("`evaluate`, offshore-weld", "evaluate", "offshore-weld", {}, 9),
    ("The same with ten bins", "evaluate", "offshore-weld", {"loading.histogram": TEN_BINS}, 3),
    ("`optimize`, offshore-weld", "optimize", "offshore-weld", {}, 3),
    ("`sensitivity`, offshore-weld", "sensitivity", "offshore-weld", {}, 1),
    ("`playbook`, offshore-weld", "playbook", "offshore-weld", {}, 1),
    ("`evaluate`, rare-failure", "evaluate", "rare-failure", {}, 199),
    ("The same with no plan", "evaluate", "rare-failure", {"plan": None}, 199),
]


def older_package() -> Path:
    folder = ROOT / "target" / COMMIT
    if not (folder / "crackplan").exists():
        pip = ROOT / ".venv-build" / "bin" / "python"
        source = f"git+{ROOT.as_uri()}@{COMMIT}"
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, source]
        subprocess.run([pip if pip.exists() else sys.executable, *install], check=True)
    return folder


def calls(environments: list[dict[str, str]]) -> list[list[str]]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = [
        subprocess.Popen([sys.executable, "-c", SERVER], env=e, **pipes) for e in environments
    ]

    def ask(server: subprocess.Popen[str], code: str) -> None:
        print(code, file=server.stdin, flush=True)
        if not server.stdout.readline():
            sys.exit(f"{code} failed")

    rows = []
    for name, command, example, changes, repeats in CALLS:
        loaded = f"crackplan.load('example:{example}', {changes})"
        for server in servers:
            ask(server, f"studies = [{loaded} for _ in range({repeats + 1})]")
        call = f"crackplan.{command}(studies[{{0}}], seed={{0}})"
        runs = [lambda seed, s=server, c=call: ask(s, c.format(seed)) for server in servers]
        rows.append(row(name, side_by_side(runs, repeats)))
    for server in servers:
        server.communicate()
    return rows


def program(environment: dict[str, str], *arguments: object) -> Callable[[int], object]:
    def run(seed: int) -> None:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "crackplan", *map(str, arguments), "--seed", str(seed)]
            own = environment | {"XDG_CACHE_HOME": cache}
            subprocess.run(command, env=own, stdout=subprocess.DEVNULL, check=True)

    return run


def row(name: str, times: list[float]) -> list[str]:
    shown = [f"{time:.2f} s" if time >= 0.1 else f"{1e3 * time:.1f} ms" for time in times]
    return [name, *shown, f"{times[0] / times[1]:.1f}×"]


def main(older: Path) -> None:
    environments = [os.environ | {"PYTHONPATH": str(older)}, dict(os.environ)]
    rows = calls(environments)
    with tempfile.TemporaryDirectory() as folder:
        # Both get the older template, as today's also calibrates each row.
        template = older / "crackplan" / "examples" / "hull.toml"
        register = write_register(Path(folder), 1000)
        for name, arguments, repeats in [
            ("`fleet`, 1,000 different details", ("fleet", register, "--study", template), 1),
            ("`evaluate` from the shell", ("evaluate", "example:ship-plate"), 15),
        ]:
            runs = [program(environment, *arguments) for environment in environments]
            rows.append(row(name, side_by_side(runs, repeats)))
    table(machine(), ["Job", "Version 0.1.0", "Now", "Gain"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else older_package())
