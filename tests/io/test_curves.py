import numpy as np
import pytest

import crackplan
from crackplan.errors import StudyError
from crackplan.io.specimens import read_crack_curves
from support.tables import BASE, CASES, doubts, loaded, written

GEOMETRY, POD = "detail.geometry.file", "methods.MPI.pod.file"


@pytest.mark.parametrize(
    "text",
    [
        "a (m),Y(a)¶0,1.5¶0.025,1.1",
        "Crack depth a [cm],Geometry factor Y [-]¶2.5,1.1¶0,1.5",
        "a/t,Y(a/t)¶0,1.5¶1,1.1",
        "a/t,Y¶-,-¶0,1.5¶1,1.1",
        "a/T (%),beta¶0,1.5¶100,1.1",
        "a,a/t,β¶0,0,1.5¶25,1,1.1",
    ],
)
def test_a_geometry_table_in_any_layout(tmp_path, text):
    study = loaded(tmp_path, GEOMETRY, text)
    geometry = study.resolved().detail.geometry
    assert (geometry.depth, geometry.y, doubts(study)) == ((0, 25), (1.5, 1.1), "")


def test_a_over_t_follows_the_thickness_and_is_not_inherited(tmp_path):
    study = loaded(tmp_path, GEOMETRY, "a/t,Y¶0,1.5¶1,1.1")
    assert study.replace({"detail.thickness": 40}).resolved().detail.geometry.depth == (0, 40)
    in_mm = loaded(tmp_path, GEOMETRY, "a,Y¶0,1.5¶30,1.1", study)
    assert in_mm.resolved().detail.geometry.depth == (0, 30)


@pytest.mark.parametrize(
    "text",
    [
        "Crack size,POD %¶1,20¶2,90",
        "PoD in %¶size,pod¶1,20¶2,90",
        "size,pod¶2,90%¶1,20%",
        "length,depth,PoD(a)¶5,1,0.2¶10,2,0.9",
    ],
)
def test_a_pod_table_in_any_layout(tmp_path, text):
    study = loaded(tmp_path, POD, text)
    pod = study.methods["MPI"].pod.to_dict()
    assert (pod["size"], pod["probability"], doubts(study)) == ([1, 2], [0.2, 0.9], "")


@pytest.mark.parametrize("text", ["depth,length,pod¶1,6,0¶2,8,1", "half length,pod¶3,0¶4,1"])
def test_a_method_that_measures_length_gets_the_whole_length(tmp_path, text):
    study = loaded(tmp_path, "methods.ACFM.pod.file", text, CASES / "surface.toml")
    assert study.methods["ACFM"].pod.size == (6, 8)


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        (GEOMETRY, "a,Y,Mk¶0,1.1,2¶25,1.2,1", "'Mk' is not used"),
        (POD, "size,pod,95% bound¶1,0.2,0.1¶2,0.9,0.7", "'95% bound' is not used"),
        (POD, "PoD against crack length¶size,pod¶1,0.2¶2,0.9", "speaks of length"),
    ],
)
def test_what_is_left_over_and_could_matter_is_doubted(tmp_path, key, text, cause):
    assert cause in doubts(loaded(tmp_path, key, text))


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        (GEOMETRY, "depth,y¶1,1¶3,1¶2,1", "row 4.*does not rise"),
        (GEOMETRY, "depth,y¶1,1¶3,-1", "row 3.*out of range"),
        (GEOMETRY, "depth,y¶1,1", "two rows"),
        (GEOMETRY, "a/t,y¶0,1¶80,1", "deeper than the plate"),
        (GEOMETRY, "a/W,y¶0,1¶1,1", "share of the width"),
        (POD, "size,pod¶1,20¶2,90", r"row 2.*\(%\)"),
        (POD, "size,pod¶1,0¶1.2,1¶1.4,0¶2,1", "trials"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, key, text, cause):
    with pytest.raises(StudyError, match=cause):
        loaded(tmp_path, key, text, BASE)


@pytest.mark.parametrize(
    "text",
    [
        "half_length_mm,A,B¶2,0,0¶3,100,¶4,,200",
        "Unnamed: 0,size,A,B¶0,2,0,0¶1,3,100,¶2,4,-,200",
        "N,A,B¶0,2,2¶100,3,¶200,,4",
        "Crack length in cm¶cycles (thousands),A,B¶0,0.2,0.2¶0.1,0.3,¶0.2,,0.4",
        "specimen,cycles,a (cm),da/dN¶A,0,0.2,1¶B,0,0.2,1¶A,100,0.3,2¶B,200,0.4,2",
        "specimen,cycles,2a¶A,0,4¶,100,6¶,150,6¶B,0,4¶,200,8",
        "A,,B,¶N,size,N,size¶0,2,0,2¶100,3,200,4",
    ],
)
def test_crack_curves_in_any_layout(tmp_path, text):
    curves, table = read_crack_curves(written(tmp_path, text))
    assert {name: np.array(curve).tolist() for name, curve in curves.items()} == {
        "A": [[2, 3], [0, 100]],
        "B": [[2, 4], [0, 200]],
    }
    assert table.doubts == []


def test_what_a_test_rig_logs_beside_the_readings_is_no_specimen(tmp_path):
    text = "index,time,cycles,a (mm),da/dN,dK¶0,0,0,2,1e-5,300¶1,9,100,3,2e-5,400"
    assert len(read_crack_curves(written(tmp_path, text))[0]) == 1


def test_a_specimens_letter_is_not_its_unit(tmp_path):
    curves, _ = read_crack_curves(written(tmp_path, "cycles,Specimen A,Specimen D¶0,2,2¶100,3,4"))
    assert list(curves) == ["Specimen A", "Specimen D"]


def test_a_crack_curve_that_runs_backwards_is_refused(tmp_path):
    with pytest.raises(StudyError, match="row 4, column 'A'"):
        read_crack_curves(written(tmp_path, "size,A¶9,0¶10,50¶11,40"))


def test_lengths_are_refused_for_surface_cracks(tmp_path):
    path = written(tmp_path, "cycles,crack length¶0,2¶100,3¶200,5")
    with pytest.raises(StudyError, match="give the crack's depths"):
        crackplan.fit(path, CASES / "surface.toml")


def test_a_crack_that_never_grew_is_a_run_out(tmp_path):
    path = written(tmp_path, "cycles,A,B,C¶0,2,2,2¶300000,3.4,3.6,2¶600000,7,8,2")
    result = crackplan.fit(path, CASES / "specimen.toml", m=3)
    assert [specimen.name for specimen in result.specimens] == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Crack length (mm),Kilocycles¶2,0¶3,0.1", 1),
        ("Cycles,Crack (mm),COD (mm),Δa¶0,2,0.1,0¶100,3,0.2,1", 1),
        ("Cycles,a front,a back,a avg¶0,2.1,1.9,2¶100,3.1,2.9,3", 1),
        ("N,a¶0,2¶100,3¶110,2.99", 1),
        ("N1,a1,N2,a2¶0,2,0,2¶100,3,100,3", 2),
        ("N,a1,a2¶0,2,2¶100,3,3", 2),
    ],
)
def test_only_a_specimen_is_read_as_one(tmp_path, text, count):
    curves, _ = read_crack_curves(written(tmp_path, text))
    assert [np.array(curve).tolist() for curve in curves.values()] == [[[2, 3], [0, 100]]] * count


@pytest.mark.parametrize("stress", [100, 200])
@pytest.mark.parametrize(
    "text", ["N,a,Stress range¶0,2,{0}¶2e5,3,{0}", "Stress range: {0} MPa¶N,a¶0,2¶2e5,3"]
)
def test_specimens_under_another_load_than_the_studys_are_doubted(tmp_path, text, stress):
    result = crackplan.fit(written(tmp_path, text.format(stress)), CASES / "specimen.toml", m=3)
    assert len(result.doubts) == (stress != 100)
