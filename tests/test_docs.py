"""The manual's snippets run, page by page in an empty folder, and its links lead somewhere.

A `console` block's lines that start with `$ crackplan` are run, and so is every `python` block.
A block directly under `<!-- file: NAME -->` is written to that file first. One under
`<!-- from: PAGE -->` is run with that page, which must hold its lines.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

import crackplan
from crackplan.cli import COMMANDS
from support.program import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- file: (?P<file>\S+) -->\n|<!-- from: (?P<source>\S+) -->\n)?"
    r"```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return BLOCK.finditer(page.read_text(encoding="utf-8"))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_page(page, capsys):
    """Run its snippets, and return what each command printed."""
    printed, names = [], {"__name__": "snippet"}
    for block in blocks(page):
        text = block["text"]
        if block["file"]:
            Path(block["file"]).write_text(text, encoding="utf-8")
        elif block["source"]:
            source = (ROOT / block["source"]).read_text(encoding="utf-8")
            assert [line for line in text.splitlines() if line not in source] == []
        elif block["language"] == "python":
            lines_above = "\n" * block.string.count("\n", 0, block.start("text"))
            exec(compile(lines_above + text, str(page), "exec"), names)
        elif block["language"] == "console":
            for line in re.findall(r"^\$ crackplan\b(.*)", text.replace("\\\n", ""), re.MULTILINE):
                capsys.readouterr()
                arguments = shlex.split(line, comments=True)
                status, out, err = run(capsys, *arguments)
                assert status == 0, f"crackplan{line}\n{err}"
                printed.append(json.loads(out) if "--json" in arguments else " ".join(out.split()))
    return printed


# For each command of a page, in order: what the page says that it prints.
QUOTED = {
    "tutorial.md": [
        r"no doubts.* stress range 17\.5 MPa",
        "Miner sum 0.625 .* Target not met. The annual probability peaks at 5.5.e-3 in year 25",
        r"Misfit in β 0\.01 .* 0\.40 before",
        r"years 5, 10 and 17\.5: .* cost 26\..* Target met.* 12. not met .* MPI at years 7\.5, 15 ",
        r"median life is 2(0\.[5-9]|1\.[0-4]) years, with a 5% chance of under 10\.",
        r"years 12\.5, 15 and 20: .* Target met",
    ],
    "bridge.md": [
        "",
        r"model 17[34] years.* curve 17[34] years.* cover 30 minutes.* 2,104 .* 33 MPa",
        "Target not met: overdue",
        r"on 2027-06-01 and 2053-06-01, .* persistent misses and no find \S+ \S+ \S+ met",
        r"MT on [\d-]+, [\d-]+.* and [\d-]+, as long as",
        r"growth.C has the largest share in failure, 5\d",
    ],
    "jacket.md": [
        "",
        "Read 60 details, with no doubts",
        "23 inspections, on 17 of .* conditionally met for 10 .* First work due 2027-06-01",
        r"not met for 2 details \(HS-36, HS-60\).* and 11 more would miss .* 0\.8[01]\d \(",
        r"on 2033-06-01: inspect 2 details \(HS-36, HS-60\) and repair 1 detail \(HS-36\)\. Target "
        r"met only if misses .* rests on structure.shared.* costs [5-7]\d% less.* [5-7]\d% less",
    ],
}


@each_page
def test_snippets_run(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    printed = run_page(page, capsys)
    if quoted := QUOTED.get(page.name):
        for pattern, out in zip(quoted, printed, strict=True):
            assert re.search(pattern, out), out


@each_page
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_every_command_is_listed_with_its_function():
    listed = re.findall(r"^\| \[`(\w+)`\]\S+ \| `\1\(", prose(ROOT / "docs/commands.md"), re.M)
    assert listed == list(COMMANDS)


def test_every_table_of_a_study_is_described():
    reference = prose(ROOT / "docs/study.md")
    keys = set(crackplan.schema()["properties"])
    assert {key for key in keys if not re.search(rf"`\[*{key}\b", reference)} == set()
