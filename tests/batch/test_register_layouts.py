from datetime import date

import pytest

import crackplan
from crackplan.batch.register import Register
from crackplan.errors import StudyError
from support.tables import BASE, DATED, HULL, doubts, loaded, register

HEAD = "id,thickness,fatigue life"
LIFE = "loading.design_life"


@pytest.mark.parametrize(
    "text",
    [
        f"All dimensions in inches¶{HEAD}¶A,0.75,50",
        f"Thickness in inches and lives in months¶{HEAD}¶A,0.75,600",
        f"Elevations in m. Water depth 120 m¶{HEAD},elevation¶A,19.05,50,-12",
        f"{HEAD}¶A,19.05,600¶¶Notes:¶1. Lives are in months¶2. Thickness as built, from drawings",
        f",in,months¶{HEAD}¶A,0.75,600",
        f"{HEAD}¶,(in),(months)¶A,0.75,600",
        f'{HEAD}¶A,3/4",50 years',
        "id,thickness (in),fatigue life¶A,3/4,50",
        f'{HEAD}¶A,¾",50',
        "Structural detail,WT (mm),Lifetime (years)¶A,19.05,50",
        "id,thickness (mm),thickness (in),life¶A,19.05,0.75,50",
        "id,thickness,life (years),life (cycles)¶A,19.05,50,2.5e8",
        "id,thickness,unit,fatigue life¶A,0.75,in,50",
        "id,Plate,Fatigue¶,thickness (in),life (yr)¶A,0.75,50",
        "Hot spot,Geometry,,Fatigue,¶,Thickness (in),Elevation (m),Life (yr),DFF¶A,0.75,-3,50,3",
        "id,Thk,Life,¶,,Calculated,Required¶A,19.05,50,75",
        "Weld ID,t (mm),Calc. fatigue life [yrs]¶A,19.05,50",
        "No.,Tag,Wall thickness,Calculated life,Design life¶1,A,19.05,50,25",
        "Detail,thickness,fatigue life,remaining life,factored life,SCF¶A,19.05,50,28,25,2",
        f"{HEAD},Revision,Author,Date,Inspection class,In service¶A,19.05,50,B,JS,2024-01-01,I,yes",
        f"{HEAD}¶Main deck¶A,19.05,50¶{HEAD}¶Deck total,,50¶Mean,19,50¶Checked by:,JS,2024-01-01",
    ],
)
def test_every_layout_gives_the_same_detail(tmp_path, text):
    read = register(tmp_path, text)
    assert [(item.id, item.changes) for item in read.items] == [
        ("A", {"detail.thickness": 19.05, LIFE: 50})
    ]
    assert read.doubts == []


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,thickness¶Leg A1¶HS-01,20¶HS-02,¶HS-03,22", ["HS-01", "HS-02", "HS-03"]),
        (
            "id,thickness¶Hatch,20¶Bracket,¶Note 4 bracket,12",
            ["Hatch", "Bracket", "Note 4 bracket"],
        ),
        ("id,name,thickness¶,Deck,¶1,Total station,20¶2,b,22¶,Total,42", ["1", "2"]),
        ("id,life¶1,50¶Aft¶2,60¶Number of details,2¶Worst case,50", ["1", "2"]),
        ("id,group¶Deck¶B0,frame¶B1,frame¶X,", ["Deck", "B0", "B1", "X"]),
        ("id,life¶X,¶B0,60¶Leg 3,", ["X", "B0", "Leg 3"]),
        (
            "id,life¶Hatch corner,50¶Bilge keel end,¶Hopper,60",
            ["Hatch corner", "Bilge keel end", "Hopper"],
        ),
        ("id,life¶Hopper,50¶Max moment section,60", ["Hopper", "Max moment section"]),
        ("id,life¶Hopper,50¶Hatch,60¶Average fatigue life,55", ["Hopper", "Hatch"]),
        ("id,life,thickness¶A,50,20¶Total main deck,50,20¶B,60,20¶Fleet average,55,20", ["A", "B"]),
        ("id,life¶A,50¶B,60¶2 details¶Date,2020-01-01¶Approved,KL¶Design life,25", ["A", "B"]),
        ('id,failure cost¶A,"$1,000"¶B,"$2,000"¶,"$3,000"', ["A", "B"]),
        ("id,life¶B0,60¶¶Confidential", ["B0"]),
        ("id,life¶Max-1,50¶ALL 2,60¶No 3,40", ["Max-1", "ALL 2", "No 3"]),
        ("id,thickness¶A,20¶B,20¶C,20¶,60", ["A", "B", "C"]),
        ("Item,Joint,Member,Life¶1,101,101-201,50¶2,101,101-301,60", ["101-201", "101-301"]),
    ],
)
def test_details_are_told_from_headings_and_totals(tmp_path, text, ids):
    assert [item.id for item in register(tmp_path, text).items] == ids


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Class", "Class F1"), ("S-N class", "f1"), ("Curve", "F1-curve"), ("Detail category", "F1")],
)
def test_sn_classes(tmp_path, header, cell):
    (item,) = register(tmp_path, f"id,{header}¶A,{cell}").items
    assert item.study.sn.curve.log10_a1 == HULL.replace({"sn.curve.name": "F1"}).sn.curve.log10_a1


@pytest.mark.parametrize(
    ("text", "changes"),
    [
        ("stress range,SCF¶A,20,2", {"loading.stress_range": 20, "loading.scf": 2}),
        ("hot spot stress range,SCF¶A,20,2", {"loading.stress_range": 20}),
        ("stress range,DFF¶A,20,2", {"loading.stress_range": 20}),
        ("cycles per day¶A,1000", {"loading.cycles_per_year": 365_250}),
        ('life¶A,"> 1,000"', {LIFE: 1000}),
        ("life (months)¶A,600+", {LIFE: 50}),
        ("life¶A,Infinite", {LIFE: 1e9}),
        ('failure cost¶A,"12,000"¶B,950', {"costs.failure": 12_000}),
        ("life,FDF¶A,,3¶B,50,", {"loading.fatigue_factor": 3}),
    ],
)
def test_loads_and_lives(tmp_path, text, changes):
    read = register(tmp_path, f"id,{text}")
    assert (read.items[0].changes, read.doubts) == (changes, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Hot spot register (inches)¶{HEAD}¶A,0.75,50", "read in mm"),
        (f"{HEAD},remarks¶A,20,600,lives in months", "read in years"),
        ("Stresses are amplitudes¶id,stress range¶A,20", "read as ranges"),
        (f"Sizes in inches¶{HEAD}¶A,1,50¶Sizes below in mm¶B,20,50", "read in inches"),
        ("id,thickness (mm)¶A,20¶Thickness in inches¶B,1", "read in mm"),
        ("SCF = 2¶id,stress range¶A,20", "no such factor"),
        ("id,fatigue life,updated life¶A,50,25", "'updated life'"),
        ("id,remaining life¶A,28", "may be the fatigue life"),
        ("id,service life¶A,580", "reaches 580 years"),
        ("id,design life¶A,25¶B,25", "service life in every row"),
        ("id,damage¶A,0.8", "as a damage"),
        ("id,DFF¶A,3¶B,10", "looks like the required design factor"),
        ("id,stress range,SCF axial¶A,20,2", "factor on the stress"),
        ("id,fatigue life,load factor¶A,20,2", "factor on the stress"),
        ("id,stress range,cycles¶A,20,1000", "may state the cycles"),
        ("id,fatigue life,crack depth¶A,50,2", "belong in the findings"),
        ("Tag,Detail,life¶HS1,F,50¶HS2,F1,50", "S-N classes"),
        ("id,Wanddicke¶A,20", "meant as an input"),
    ],
)
def test_what_is_left_over_and_could_matter_is_doubted_in_every_row(tmp_path, text, cause):
    read = register(tmp_path, text)
    assert all(cause in doubts(item.study) for item in read.items)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,failure cost¶A,€2000¶B,$3000", r"\$ and EUR"),
        ("id,failure cost (EUR),repair cost (USD)¶A,2000,20", "EUR and USD"),
        ("id,failure cost,currency¶A,2000,EUR¶B,2000,NOK", "EUR and NOK"),
        ("Costs in thousands¶id,failure cost¶A,2000", "cannot be converted"),
        ("id,thickness¶A,20¶,in¶B,0.75", "row 3 changes the units"),
        (f"{HEAD}¶,nominal,remaining¶A,20,50¶B,20,60", r"\(remaining\)"),
        ("id,calculated life,predicted life¶A,50,60", "both set"),
        ("id,life,S-N curve¶A,50,X¶B,60,X¶C,70,X", "The same holds for every row"),
        ("id,life¶A,50 kg¶B,60 kg", "The same holds for every row"),
        ("id,in service¶A,01/07/2004", "may be 2004-07-01 or 2004-01-07"),
    ],
)
def test_a_fault_of_the_whole_register_is_reported_once(tmp_path, text, cause):
    with pytest.raises(StudyError, match=cause) as caught:
        register(tmp_path, text)
    assert len(caught.value.problems) == 1


def test_each_row_may_have_its_own_calendar(tmp_path):
    text = "id,installed,today,end of service¶A,13/07/1998,2026-06-01,1 Jul 2040¶B,01/02/2001,,"
    log = "id,date,method,result¶A,2009-06-14,MPI,NAD¶B,2009-06-14,MPI,NAD"
    for template in (DATED, BASE):
        a, b = (item.study for item in register(tmp_path, text, template, log).items)
        assert (a.in_service, b.in_service) == (date(1998, 7, 13), date(2001, 2, 1))
        assert (a.date_of(a.today), a.end_of_service) == (date(2026, 6, 1), date(2040, 7, 1))
        assert b.findings[0].time == (date(2009, 6, 14) - date(2001, 2, 1)).days / 365.25


def test_columns_and_lookups(tmp_path):
    lookup = {
        "Risk": {"High": {"costs.failure": 9000, "group": "legs"}, "Low": {}},
        "Class": {"I": {"sn.curve.name": "D"}},
    }
    columns = {"Naht": "id", "Dicke": "thickness (in)", "Life": "unused", "Ergebnis": "result"}
    study = HULL.replace({"lookup": lookup, "columns": columns})
    text = "Naht,Dicke,Life,Risk,Class,family¶A,1,5,high,I,port¶B,1,5,Low,,¶C,1,5,Grave,,"
    read = register(tmp_path, text, study, "Naht,time,method,Ergebnis¶b,5,MPI,NAD")
    a, b, c = read.items
    assert a.changes == {"costs.failure": 9000, "sn.curve.name": "D", "detail.thickness": 25.4}
    assert (a.family, a.group, b.family, b.group) == ("port", "legs", None, None)
    assert len(b.study.findings) == 1
    assert "row 4, column 'Risk': 'Grave' is not in [lookup.Risk]" in c.problems[0]
    assert read.doubts == []


def test_a_mapping_or_lookup_that_misses_is_not_ignored(tmp_path):
    with pytest.raises(StudyError, match=r"no study key; did you mean detail\.thickness"):
        register(tmp_path, "id,Dicke¶A,20", HULL.replace({"columns": {"Dicke": "thicknes"}}))
    study = HULL.replace({"lookup": {"Risc": {"High": {"costs.failure": 9000}}}})
    assert "[lookup.Risc]" in register(tmp_path, "id,Risk¶A,High", study).doubts[0][1]


def test_a_mapping_for_an_absent_column_is_named(tmp_path):
    columns = {"Dicke": "detail.thickness (in)", "Leben": LIFE}
    (note,) = register(tmp_path, "id,Dicke¶A,1", HULL.replace({"columns": columns})).notes
    assert "'Leben'" in note


def test_a_study_in_us_units_doubts_sizes_and_stresses_without_a_unit(tmp_path):
    study = HULL.replace({"units": "US"})
    bare = register(tmp_path, "id,thickness¶A,1.25 in¶B,1.5", study)
    assert all("states no unit" in doubts(item.study) for item in bare.items)
    assert register(tmp_path, "id,thickness (in),life¶A,1.25,50", study).doubts == []
    histogram = loaded(tmp_path, "loading.histogram.file", "range,n¶2,1e6", study)
    assert "read in MPa although" in doubts(histogram)


def test_a_doubt_about_one_details_findings_stays_with_it(tmp_path):
    log = "id,time,method,result,remarks¶A,5,MPI,NAD,crack at toe¶B,5,MPI,NAD,"
    a, b = register(tmp_path, "id,life¶A,50¶B,50", HULL, log).items
    assert ("nothing was found" in doubts(a.study), doubts(b.study)) == (True, "")


def test_the_jacket_reads_whole():
    read = Register("example:jacket#Hot spots", crackplan.load("example:jacket"), "example:jacket")
    studies = {item.id: item.study for item in read.items}
    assert (len(studies), read.doubts) == (60, [])
    assert sum(len(study.findings) for study in studies.values()) == 94
    assert not any(study.origin.doubts for study in studies.values())
    (crack,) = (finding for finding in studies["HS-36"].findings if finding.repaired)
    assert (crack.size, crack.repaired) == (6, "Weld repair")
    assert studies["HS-04"].target.annual_probability == 1e-4
    assert [(reading.sheet, reading.header_row) for reading in read.readings] == [
        ("Hot spots", 3),
        ("Inspections", 1),
    ]


@pytest.mark.parametrize(
    "cells", ["Cracked¶A,yes¶B,no", "Remarks¶A,crack found in 2019¶B,no crack"]
)
def test_a_crack_that_only_the_register_knows_is_doubted_for_its_detail(tmp_path, cells):
    cracked, sound = register(tmp_path, f"id,{cells}").items
    assert "no such finding" in doubts(cracked.study)
    assert doubts(sound.study) == ""
    logged = register(tmp_path, f"id,{cells}", log="id,time,method,result¶A,5,MPI,crack")
    assert doubts(logged.items[0].study) == ""


def test_a_life_beside_a_stress_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(StudyError, match=r'each state the load.*"Stress range" = "unused"'):
        register(tmp_path, "id,Stress range,life¶A,50,30¶B,40,120")
