"""What a register says outside the columns that are read."""

import pytest

from crackplan.errors import StudyError
from support.tables import doubts, register


def doubted(read):
    return [item.id for item in read.items if doubts(item.study)]


@pytest.mark.parametrize(
    ("header", "value"),
    [("N", 1e8), ("n/yr", 1e8), ("Frequency (Hz)", 2), ("Weibull h", 0.8), ("Mk", 1.5),
     ("Plate (mm)", 12), ("tp (mm)", 12), ("a0 (mm)", 2), ("Critical depth (mm)", 5),
     ("Pf limit", 1e-4), ("β min", 3.7), ("CoF (USD)", 2e5), ("Inspection frequency (years)", 10)],
)  # fmt: skip
def test_an_input_under_an_unknown_name_is_doubted(tmp_path, header, value):
    read = register(tmp_path, f"ID,Stress range,{header}¶A1,20,{value}¶A2,30,{value}")
    assert doubted(read) == ["A1", "A2"]


@pytest.mark.parametrize(("gauged", "ids"), [(14, ["A1"]), (19.5, [])])
def test_a_plate_that_has_thinned_is_doubted(tmp_path, gauged, ids):
    read = register(tmp_path, f"ID,Life,Thickness,Measured thickness¶A1,40,20,{gauged}")
    assert doubted(read) == ids


@pytest.mark.parametrize(
    ("title", "ids"),
    [
        ("Service life: 40 years", ["A1"]),
        ("Plate thickness 12 mm throughout", ["A1"]),
        ("Remaining fatigue lives", ["A1"]),
        ("Service life: 25 years, plate thickness 20 mm", []),
        ("Reference thickness 25 mm", []),
    ],
)
def test_a_title_that_contradicts_the_study_is_doubted(tmp_path, title, ids):
    assert doubted(register(tmp_path, f"{title}¶ID,Life¶A1,40")) == ids


@pytest.mark.parametrize(
    ("header", "harmless", "telling"),
    [
        ("Result", "NAD", "Crack"),
        ("Status", "OK", "Cracked"),
        ("Defect", "No", "Yes"),
        ("Remarks", "Assumed 0.5 mm crack", "12 mm crack at toe"),
        ("Remarks", "Crack would be detected by a leak", "Linear indication 2019"),
        ("Remarks", "Toe crack", "¶Note: crack found in A2 in 2019"),
        ("Inspectable", "Yes", "No"),
        ("NDT", "CVI + 100% MT", "Visual"),
        ("Inspection method", "TBD", "UT"),
    ],
)
def test_a_remark_puts_only_its_own_detail_in_doubt(tmp_path, header, harmless, telling):
    read = register(tmp_path, f"ID,Life,{header}¶A1,40,{harmless}¶A2,30,{telling}")
    assert doubted(read) == ["A2"]


@pytest.mark.parametrize(
    ("headers", "cells", "ids"),
    [
        ("Annual probability", "0.02", ["A1"]),
        ("Reliability index", "1.5", ["A1"]),
        ("m,log a", "5,15.1", ["A1"]),
        ("FAT", "71", ["A1"]),
        ("Annual probability", "1e-4", []),
        ("Target annual probability", "0.02", []),
        ("m,log a", "3,11.8", []),
    ],
)
def test_a_column_that_only_shares_a_name_with_a_key_is_doubted(tmp_path, headers, cells, ids):
    assert doubted(register(tmp_path, f"ID,Life,{headers}¶A1,40,{cells}")) == ids


@pytest.mark.parametrize(
    ("headers", "cells"), [("Reference", "8"), ("Max stress,Min stress", "50,30")]
)
def test_a_column_in_its_everyday_sense_sets_nothing(tmp_path, headers, cells):
    read = register(tmp_path, f"ID,Stress range,{headers}¶A1,20,{cells}")
    assert read.items[0].changes == {"loading.stress_range": 20}
    assert not doubted(read)


def test_costs_in_millions_are_not_read_as_plain_amounts(tmp_path):
    with pytest.raises(StudyError, match="million"):
        register(tmp_path, "Costs in $ million¶ID,Life,Failure cost¶A1,40,2")


def test_a_damage_without_a_life_is_doubted(tmp_path):
    assert doubted(register(tmp_path, "ID,Life,Damage¶A1,40,0.6¶A2,,1.2")) == ["A2"]


def test_the_cost_of_the_only_method_is_read_and_a_dash_keeps_it(tmp_path):
    read = register(tmp_path, "ID,Life,Inspection cost¶A1,40,5¶A2,30,-")
    assert [item.study.methods["MPI"].cost for item in read.items] == [5, 2]
