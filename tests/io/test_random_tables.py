"""Tables built at random from known numbers, and random junk in every reader."""

import csv
import io
import random
from contextlib import suppress
from datetime import date, timedelta

import pytest

from crackplan.errors import StudyError
from crackplan.io.specimens import read_crack_curves
from support.tables import BASE, DATED, KSI, doubts, loaded, register, written


def saved(generator, rows):
    """Rows as some program would save them, with its separator, decimal mark and padding."""
    separator = generator.choice(",;\t")
    mark = "," if separator == ";" else "."
    width = max(map(len, rows)) * generator.randrange(2)
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator="\n")
    for row in rows:
        cells = [f"{cell:.4f}".replace(".", mark) if type(cell) is float else cell for cell in row]
        writer.writerow(cells + [""] * (width - len(cells)))
    return file.getvalue()


def laid_out(generator, columns):
    """`columns` are (name, unit, cells). Their order and the place of the units are random."""
    names, units, cells = zip(*generator.sample(columns, len(columns)), strict=True)
    names = [generator.choice([str, str.upper, str.title])(name) for name in names]
    body = [list(row) for row in zip(*cells, strict=True)]
    pairs = list(zip(names, units, strict=True))
    sentences = [[f"{name} {'' if 'per' in unit else 'in '}{unit}"] for name, unit in pairs if unit]
    form = generator.choice(["{} ({})", "{} [{}]", "{}, {}", "{}\n({})"])
    title = generator.choice([[], [["Platform B, revision 2"], []], [["# exported 2024-03-05"]]])
    return title + generator.choice(
        [
            [[form.format(*pair) if pair[1] else pair[0] for pair in pairs], *body],
            [names, list(units), *body],
            [names, [unit and f"[{unit}]" for unit in units], *body],
            [list(units), names, *body],
            [*sentences, [], names, *body],
            [names, *body, [], *([f"Note: {text}"] for (text,) in sentences)],
        ]
    )


@pytest.mark.parametrize("seed", range(150))
def test_a_histogram_reads_back_wherever_its_units_stand(tmp_path, seed):
    generator = random.Random(seed)
    unit, stress = generator.choice([("MPa", 1), ("ksi", KSI), ("kPa", 1e-3), ("N/mm²", 1)])
    period, rate = generator.choice([("per year", 1), ("per day", 365.25), ("per month", 12)])
    ranges = [step + 0.25 for step in sorted(generator.sample(range(1, 90), 5))]
    counts = sorted(generator.sample(range(1, 10**6), 5), reverse=True)
    columns = [
        (generator.choice(["range", "stress range"]), unit, ranges),
        (generator.choice(["cycles", "count", "number of cycles"]), period, counts),
        *[("damage", "", [0.01] * 5)] * generator.randrange(2),
    ]
    text = saved(generator, laid_out(generator, columns))
    study = loaded(tmp_path, "loading.histogram.file", text)
    assert study.loading.histogram.stress_range == pytest.approx([stress * s for s in ranges]), text
    assert study.loading.histogram.cycles == pytest.approx([rate * n for n in counts]), text
    assert doubts(study) == "", text


@pytest.mark.parametrize("seed", range(100))
def test_a_register_and_its_log_read_back(tmp_path, seed):
    generator = random.Random(seed)
    length, mm = generator.choice([("mm", 1), ("inches", 25.4), ("cm", 10)])
    time, years = generator.choice([("years", 1), ("months", 1 / 12)])
    ids = [generator.choice(["HS-{}", "00{}", "{}.1"]).format(n) for n in range(1, 5)]
    sizes = [generator.randrange(9, 30) / 8 for _ in ids]
    lives = [generator.randrange(20, 900) for _ in ids]
    columns = [
        (generator.choice(["id", "tag", "hot spot", "weld no."]), "", ids),
        ("thickness", length, sizes),
        (generator.choice(["fatigue life", "calculated life"]), time, lives),
        *[("description", "", ["Deck, port", "Leg A", "", "Brace; upper"])]
        * generator.randrange(2),
    ]
    days = [date(2005, 1, 20) + timedelta(generator.randrange(7000) * bool(n)) for n in range(4)]
    form = generator.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y"])
    log = [[name, format(day, form), "MPI", "NAD"] for name, day in zip(ids, days, strict=True)]
    text = saved(generator, laid_out(generator, columns))
    read = register(
        tmp_path, text, DATED, saved(generator, [["id", "date", "NDT", "result"], *log])
    )
    assert ([item.id for item in read.items], read.doubts) == (ids, []), text
    for item, size, life, day in zip(read.items, sizes, lives, days, strict=True):
        assert item.study.detail.thickness == pytest.approx(size * mm), text
        assert item.study.loading.design_life == pytest.approx(life * years), text
        assert DATED.date_of(item.study.findings[0].time) == day


ROUNDS = 150
JUNK = [
    "id",
    "range",
    "count",
    "from",
    "to",
    "mean",
    "N",
    "n",
    "a",
    "Y",
    "pod",
    "a/t",
    "size",
    "depth",
    "length",
    "cycles",
    "specimen",
    "time",
    "date",
    "method",
    "result",
    "repaired",
    "repair date",
    "thickness",
    "life",
    "DFF",
    "SCF",
    "in service",
    "today",
    "class",
    "group",
    "Total",
    "Unit",
    "ksi",
    "in",
    "per day",
    "(",
    "[1",
    "{",
    '"',
    "#",
    "# x",
    "%",
    "-",
    "Range / Mean",
    "half cycles",
    "peak",
    "valley",
    "MPI",
    "NAD",
    "Crack",
    "yes",
    "0",
    "1",
    "2",
    "-5",
    "20",
    "0.5",
    "1,250",
    "1e999",
    "inf",
    ">10",
    "0-20",
    "(0, 20]",
    "2009",
    "39978",
    "2009-06-14",
    "01/02/03",
    "€5",
    "Notes:",
    "0 days",
    "1/0",
    "",
    "",
    "",
]
SOUND = {
    "loading.histogram.file": "range,mean,count¶10,0,100¶20,0,10",
    "detail.geometry.file": "a,Y¶0,1¶30,1",
    "methods.MPI.pod.file": "size,pod¶1,0.2¶2,0.9",
    "findings.file": "date,method,result,size,repaired¶2009-06-14,MPI,Crack,1,yes¶9,MPI,NAD,,",
    "matrix": "Range / Mean,-20,0¶10,5,1¶30,100,20",
    "bins": "from,to,count¶0,20,100¶20,40,10",
    "specimens": "cycles,A,B¶0,2,2¶100,3,4",
    "register": "id,thickness,life,DFF¶A,20,50,2¶B,20,60,3",
}


@pytest.mark.parametrize("kind", SOUND)
def test_junk_is_read_or_refused_but_never_crashes(tmp_path, kind):
    generator = random.Random(kind)
    for _ in range(ROUNDS):
        rows = [line.split(",") for line in SOUND[kind].split("¶")]
        for _ in range(generator.randrange(1, 6)):
            row, junk = generator.choice(rows), generator.choices(JUNK, k=generator.randrange(4))
            at = generator.randrange(len(row) + 1)
            if generator.random() < 0.25:
                rows.insert(generator.randrange(len(rows) + 1), junk)
            else:
                row[at : at + len(junk) + generator.randrange(2)] = junk
        text = "¶".join(map(";".join, rows))
        with suppress(StudyError):
            if kind == "register":
                register(tmp_path, text, DATED)
            elif kind == "specimens":
                read_crack_curves(written(tmp_path, text))
            else:
                key = kind if "." in kind else "loading.histogram.file"
                loaded(tmp_path, key, text, DATED if "findings" in kind else BASE)
