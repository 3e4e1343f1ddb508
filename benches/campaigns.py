"""`campaigns`: the jacket, 100 braces, `advise`, and how the time grows with the details."""

import resource
import sys
import tempfile
import time
import timeit
from pathlib import Path

from timing import machine, table

import crackplan

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.lognormal_structure import write_table


def timed(label: str, *arguments: object) -> tuple[list[str], object]:
    start = time.perf_counter()
    plan = crackplan.campaigns(*arguments)
    taken, baselines = time.perf_counter() - start, vars(plan.baselines).values()
    costs = [f"{each.total:.4g} ± {each.standard_error:.2g}" for each in (plan.costs, *baselines)]
    return [label, f"{taken:.1f}", *costs, plan.target.verdict if plan.target else ""], plan


def braces(folder: Path, count: int, tolerates: int) -> tuple[list[str], object]:
    rows = [{"id": k, "group": "frame"} for k in range(count)]
    study = crackplan.load("example:braces", {"structure.groups.frame.tolerates": tolerates})
    return timed(f"{count} braces in a group", write_table(folder / "braces.csv", rows), study)


def brackets(folder: Path, count: int) -> list[str]:
    """Each with its own load, of which they share a part, and its own target."""
    changes = {
        "optimize.dates": [4, 8, 12, 16, 20],
        "target.annual_probability": 1e-3,
        "structure": {"shared": {"loading.stress_factor": 0.5}, "campaign_cost": count},
    }
    rows = [{"id": k, "loading.stress_range": 9 + 8 * k / count} for k in range(count)]
    register = write_table(folder / "brackets.csv", rows)
    study = crackplan.load("example:monitored-crack", changes)
    return timed(f"{count} different brackets", register, study)[0]


def advising(plan: object) -> float:
    """Milliseconds, after four campaigns in which every fifth inspection finds a crack."""
    log = []
    for _ in range(4):
        advice = plan.advise(log)
        for name, method in advice.work.items():
            result = "none" if len(log) % 5 else "detected"
            seen = {"method": method, "result": result} if method else {"repaired": True}
            log.append({"id": name, "time": advice.time} | seen)
    return 1000 * min(timeit.repeat(lambda: plan.advise(log), number=10, repeat=3)) / 10


def main() -> None:
    jacket = "example:jacket#Hot spots", "example:jacket", "example:jacket#Inspections"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        row, fifty = braces(folder, 50, 2)
        rows = [timed("The jacket", *jacket)[0], row, braces(folder, 100, 5)[0]]
        rows += [brackets(folder, count) for count in (20, 200)]
    header = ["Job", "Seconds", "Expected cost", "Periodic", "Separate", "Target"]
    table(f"`campaigns` on {machine()}", header, rows)
    print(f"\n`advise` for 50 braces: {advising(fifty):.1f} ms")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Peak memory of the main process: {peak:.0f} MB")


if __name__ == "__main__":
    main()
