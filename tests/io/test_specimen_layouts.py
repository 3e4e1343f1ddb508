"""Crack curves and geometry factors as laboratories and handbooks lay them out."""

import pytest

from crackplan.errors import StudyError
from crackplan.io.curves import read_geometry, read_pod
from crackplan.io.specimens import read_crack_curves
from support.tables import doubts, loaded, written

ONE = [[1, 2], [0, 10]]
OTHER = [[1, 2], [0, 12]]


def read(folder, text):
    return read_crack_curves(written(folder, text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("N (10^4 cycles),a (mm)¶0,1¶0.001,2", [ONE]),
        ("Cycles,a (mm),c (mm)¶0,1,2¶10,2,5", [ONE]),
        ("Cycles,2c (mm),a (mm)¶0,4,1¶10,9,2", [ONE]),
        ("Cycles,a1,a2,a avg¶0,0.9,1.1,1¶10,1.8,2.2,2", [ONE]),
        ("Specimen A¶N,a¶0,1¶10,2¶¶Specimen B¶N,a¶0,1¶12,2", [ONE, OTHER]),
        ("a (mm),Cycles (thousands),¶,S1,S2¶1,0,0¶2,0.01,0.012", [ONE, OTHER]),
        ("Cycles,Crack size (cm),¶,S1,S2¶0,0.1,0.1¶10,0.2,0.2", [ONE, ONE]),
        ("Specimen,N,a,Load (kN)¶A,0,1,10¶A,10,2,10.1¶B,0,1,10¶B,12,2,9.9", [ONE, OTHER]),
    ],
)
def test_each_layout_gives_its_specimens(tmp_path, text, expected):
    curves, table = read(tmp_path, text)
    assert [[list(part) for part in curve] for curve in curves.values()] == expected
    assert not table.doubts


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Blocks,a (mm)¶0,1¶10,2¶15,4", "no column is named 'cycles'"),
        ("Cycles,S1 (in),S2¶0,1,1¶10,2,2.1", "give each its unit"),
    ],
)
def test_curves_in_an_unknown_unit_are_refused(tmp_path, text, words):
    with pytest.raises(StudyError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "Total crack length 2a¶Cycles,Crack length¶0,10¶10,20",
        "Measured from the notch root¶Cycles,a¶0,1¶10,2",
        "Specimen,N,a,Load (kN)¶A,0,1,10¶A,10,2,10¶B,0,1,20¶B,2,2,20",
    ],
)
def test_curves_that_may_not_suit_the_study_are_doubted(tmp_path, text):
    assert read(tmp_path, text)[1].doubts


@pytest.mark.parametrize(
    ("title", "doubted"), [("K = Y S sqrt(a)", True), ("K = Y S √(πa)", False)]
)
def test_a_geometry_factor_that_may_include_root_pi_is_doubted(tmp_path, title, doubted):
    _, table = read_geometry(written(tmp_path, f"{title}¶a/t,Y¶0,2¶1,2.2"), {})
    assert bool(table.doubts) == doubted


def test_a_factor_still_due_on_a_geometry_table_is_doubted(tmp_path):
    study = loaded(tmp_path, "detail.geometry.file", "Multiply by SCF 1.5¶a/t,Y¶0,1¶1,1.2")
    assert "no such factor" in doubts(study)


def test_the_statistics_beside_a_pod_are_harmless(tmp_path):
    text = "Depth,Total,PoD mean,Lower 95% CL,PFA¶1,10,0.1,0.05,0.02¶2,10,0.5,0.3,0.02"
    curve, table = read_pod(written(tmp_path, text), {}, "depth")
    assert curve["probability"] == [0.1, 0.5]
    assert not table.doubts
