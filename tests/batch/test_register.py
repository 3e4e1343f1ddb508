import pytest

import crackplan
from crackplan.batch.register import Register
from crackplan.errors import StudyError

HULL = crackplan.load("example:hull")


@pytest.fixture
def read(tmp_path):
    def read(text, findings=None, study=HULL):
        (tmp_path / "register.csv").write_text(text, encoding="utf-8")
        if findings:
            (tmp_path / "log.csv").write_text(findings, encoding="utf-8")
        return Register(tmp_path / "register.csv", study, findings and tmp_path / "log.csv")

    return read


@pytest.mark.parametrize(
    ("header", "cell", "changes"),
    [
        ("Stress Range [ksi]", "10", {"loading.stress_range": 68.9475729316836}),
        ("DETAIL.THICKNESS (m)", "0.03", {"detail.thickness": 30}),
        ("thickness", "", {}),
        ("Design fatigue life (months)", "600", {"loading.design_life": 50}),
        ("FDF", "3", {"loading.fatigue_factor": 3}),
        ("initial_crack.mean (µm)", "50", {"detail.initial_crack.mean": 0.05}),
        ("cycles per year (millions)", "4", {"loading.cycles_per_year": 4e6}),
        ("discount rate (%)", "5", {"costs.discount_rate": 0.05}),
        ("growth.threshold (MPa√m)", "2", {"growth.threshold": 63.2455532033676}),
        ("S-N curve", "D", {"sn.curve": "DNV-RP-C203:2016/air/D"}),
        ("sn.curve", "DNV-RP-C203:2016/air/E", {"sn.curve.name": "E"}),
        ("growth", "BS7910/air/simplified", {"growth.catalog": "BS7910/air/simplified"}),
        ("MPI pod", "DNV-RP-C210/good", {"methods.MPI.pod": "DNV-RP-C210/good"}),
        ("MPI misses", "Persistent", {"methods.MPI.misses": "persistent"}),
        ("plan.method", "mpi", {}),
        ("inspections", "2", {"optimize.inspections": 2}),
        ("optimize.window", '"[2, 9]"', {"optimize.window": [2, 9]}),
        ("stress_range", '"{interval=[9,12]}"', {"loading.stress_range": {"interval": [9, 12]}}),
    ],
)
def test_a_column_sets_its_key_in_the_studys_units(read, header, cell, changes):
    (item,) = read(f"id,{header}\n007,{cell}\n").items
    assert (item.id, item.problems) == ("007", [])
    assert item.study == HULL.replace(changes)


def test_a_row_may_name_its_own_tables(read, tmp_path):
    (tmp_path / "h.csv").write_text("range,count\n10,4e6\n")
    (tmp_path / "y.csv").write_text("depth,y\n0,2\n30,1\n")
    register = read("id,histogram file,geometry file\nA,h.csv,y.csv\nB,absent.csv,\n")
    sound, bad = register.items
    assert sound.study.loading.histogram.cycles == (4e6,)
    assert sound.study.detail.geometry.y == (2, 1)
    assert tmp_path / "h.csv" in register.files
    assert "row 3, column 'histogram file'" in bad.problems[0]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("stres_range", "close to loading.stress_range"),
        ("thicknes (mm)", "close to detail.thickness"),
        ("loading.stress", "close to loading"),
        ("net thickness", "close to detail.thickness"),
        ("stress amplitude", "close to loading.stress_range"),
        ("stress_range_kg", "close to loading.stress_range"),
        ("threshold", "may mean growth.threshold, repair.threshold"),
        ("thickness (kg)", "cannot be converted"),
        ("failure cost (kEUR)", "cannot be converted"),
        ("growth.C (m/cycle)", "cannot be converted"),
        ("thickness,plate thickness", "both set detail.thickness"),
    ],
)
def test_a_doubtful_header_refuses_the_register(read, header, cause):
    with pytest.raises(StudyError, match=cause):
        read(f"id,{header}\nA,20\n")


def test_other_columns_are_named_and_carried(read):
    register = read(
        "id,Name,Location,frame,thickness,net thickness,# stress,note,note\n"
        "A,Hatch,Deck,042,20,18,5,x,y\n"
    )
    assert register.items[0].changes == {"detail.thickness": 20}
    assert list(register.items[0].extra.values()) == ["Hatch", "Deck", "042", "18", "5", "x", "y"]
    assert "'Name', 'Location', 'frame'" in register.notes[0]


def test_losing_a_distribution_is_warned_of(read):
    assert "detail.initial_crack.mean" in read("id,initial crack\nA,0.1\n").notes[0]


def test_a_bad_row_names_its_row_and_column_and_spares_the_others(read):
    register = read(
        "Deck\nid,Thickness,stress range\nA,20,20\nB,-5,20\n"
        'C,20,"1,250"\nD,,\nD,,\n,20,20\nE,2,5,3\n'
    )
    first, *bad = register.items
    assert first.study is not None
    expected = [
        "row 4, column 'Thickness': detail.thickness is -5",
        "row 5, column 'stress range': '1,250' is ambiguous",
        "row 6, column 'id': 'D' is a duplicate id, in rows 6, 7",
        "row 7, column 'id': 'D' is a duplicate id",
        "row 8, column 'id': the cell is empty",
        "row 9 has 4 cells",
    ]
    assert [item.problems[0][: len(e)] for item, e in zip(bad, expected, strict=True)] == expected
    assert all(item.study is None for item in bad)


def test_findings_go_to_their_details(read):
    log = (
        "id,time,method,result,size,repaired\n"
        "A,9,MPI,none\nA,4,,,,yes\nB,6,MPI,none\nB,3,MPI,measured,900\nC,1,UT,none\n"
    )
    a, b, c, d = read("id,thickness\nA,20\nB,20\nC,20\nD,20\n", log).items
    assert [(f.time, f.method, f.repaired) for f in a.study.findings] == [
        (4, None, True),
        (9, "MPI", False),
    ]
    assert "log.csv, row 5: size is 900" in b.problems[0]
    assert "log.csv, row 6, column 'method'" in c.problems[0]
    assert d.study.findings == ()


def test_a_finding_for_an_unknown_detail_is_never_dropped(read):
    with pytest.raises(StudyError, match=r"'7' is not in the register; did you mean '007'"):
        read("id,thickness\n007,20\n", "id,time,method,result\n7,5,MPI,detected\n")
