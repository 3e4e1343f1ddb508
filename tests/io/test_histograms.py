import math
import random

import pytest

import crackplan
from crackplan.errors import StudyError
from support.tables import BASE, HULL, KSI, doubts, loaded, register, written

FILE = "loading.histogram.file"
ROWS = "¶2,100¶4,10"
DAY = 365.25


def bins(study):
    histogram = study.loading.histogram
    return [*histogram.stress_range, *histogram.cycles]


@pytest.mark.parametrize(
    ("text", "stress", "count"),
    [
        ("Stress range Δσ (MPa),Number of cycles ni" + ROWS, 1, 1),
        ('"Stress range, S [N/mm²]",No. of cycles' + ROWS, 1, 1),
        ("StressRange_ksi,CycleCount" + ROWS, KSI, 1),
        ("# range,count" + ROWS, 1, 1),
        ("% range count¶2 100¶4 10", 1, 1),
        ("| range | count |¶|---|---|¶| 2 | 100 |¶| 4 | 10 |", 1, 1),
        ("Gauge G3 rainflow histogram (ksi)¶range,count" + ROWS, KSI, 1),
        ("All stresses in psi¶¶range,count" + ROWS, KSI / 1000, 1),
        ("range,count" + ROWS + "¶Note: stresses are in ksi, counts per day", KSI, DAY),
        ("Duration:,10 min¶Units:,ksi¶range,count" + ROWS, KSI, DAY * 144),
        ("Record length (h),24¶range,count" + ROWS, 1, DAY),
        ("Sampling rate 100 Hz, 10 minute record¶range,count" + ROWS, 1, DAY * 144),
        ("One week of monitoring¶range,count" + ROWS, 1, DAY / 7),
        ("Converted from ksi to MPa¶range,count" + ROWS, 1, 1),
        ("Converted from MPa to ksi¶range,count" + ROWS, KSI, 1),
        ("Variable amplitude loading, includes SCF of 1.5¶range,count" + ROWS, 1, 1),
        ("cycles in thousands¶range,cycles" + ROWS, 1, 1000),
        ("Stress,Number of¶range (ksi),cycles" + ROWS, KSI, 1),
        ("Stress range,Cycles¶ksi,per day" + ROWS, KSI, DAY),
        ("Units,ksi,¶bin,range,count¶1,2,100¶2,4,10", KSI, 1),
        ("Stress range (ksi),,Cycles¶from,to,per day¶1,3,100¶3,5,10", KSI, DAY),
        (",Stress range [ksi],,¶Bin,Lower,Upper,Count¶1,1,3,100¶2,3,5,10", KSI, 1),
        ("range,count,unit¶2,100,ksi¶4,10,ksi", KSI, 1),
        ("range,cycles x 10^6" + ROWS, 1, 1e6),
        ("range,cycles per day (thousands)" + ROWS, 1, 1000 * DAY),
        ("range,cycles in 20 years" + ROWS, 1, 1 / 20),
        ("range,daily cycles" + ROWS, 1, DAY),
        ("range,cycles¶2,1×10^5¶4,10⁴", 1, 1000),
        ("range,cycles/day,cycles/year¶2,100,36525¶4,10,3652", 1, DAY),
        ("range,n,N,n/N¶2,100,1e8,1e-6¶4,10,1e7,1e-6", 1, 1),
        ("range,Ni,ni¶2,1e8,100¶4,1e7,10", 1, 1),
        ("range,cycles,cycles to failure,damage¶2,100,1e8,1e-6¶4,10,1e7,1e-6", 1, 1),
        ('range,count¶"(1, 3]",100¶"(3, 5]",10', 1, 1),
        ("range;count¶0,5 – 3,5;100¶3,5 – 4,5;10", 1, 1),
        ("range,count¶1-3 ksi,100¶3 to 5 ksi,10", KSI, 1),
        ("from,to,count¶-1,1,60¶1,-1,40¶3,-1,10", 1, 1),
        ("max,min,cycles¶9,7,100¶8,4,10", 1, 1),
        ("Mean \\ Range,2,4¶-20,5,1¶0,95,9¶Total,100,10", 1, 1),
        ("Range \\ Mean (ksi),-2,0,Total¶2,5,95,100¶4,,10,10", KSI, 1),
        (",Mean,¶Range,-20,0¶2,5,95¶4,1,9", 1, 1),
        ("mean,-20,0¶range,,¶2,5,95¶4,1,9", 1, 1),
        ("Range / Mean,-20 to 0,0 to 20¶1-3,5,95¶3-5,1,9", 1, 1),
        ("From \\ To,-2,0,2¶-2,0,30,6¶0,20,0,25¶2,4,25,0", 1, 1),
        ("# stress unit = ksi; duration = 600 s¶range,count" + ROWS, KSI, DAY * 144),
        ("channel,range,mean,count,from_stress,to_stress¶3,2,1,100,0,2¶3,4,2,10,4,0", 1, 1),
        ("Bin Low,Bin High,Bin Mean,Range Mean,Count¶1,3,2,2.2,100¶3,5,4,3.9,10", 1, 1),
        ("sea state,range,count¶Average,2,100¶Max,4,10", 1, 1),
        ("Bridge 12,Gauge 4¶range,count" + ROWS, 1, 1),
        (",Allowable,Applied¶range,cycles,cycles¶2,1e8,100¶4,1e7,10", 1, 1),
        ("range,cycles (allowable),cycles (applied)¶2,1e8,100¶4,1e7,10", 1, 1),
        ("range,count,frequency (Hz)¶2,100,1¶4,10,3", 1, 1),
        ("Range,Half,Full¶[1 - 3),2,99¶[3 - 5),0,10", 1, 1),
        ("range,count¶2,60¶2,40¶4,10¶,110", 1, 1),
        ("Measured over two weeks¶range,count" + ROWS, 1, DAY / 14),
        ("Recorded for 30 days, and extrapolated to a year¶range,count" + ROWS, 1, 1),
        ("Stresses in tsi¶range,count" + ROWS, 2.24 * KSI, 1),
        ("E = 210 GPa¶range,# cycles" + ROWS, 1, 1),
        ("range,Average daily cycles" + ROWS, 1, DAY),
        ("range,20-year cycles" + ROWS, 1, 1 / 20),
        ("range,cycles¶ksi,1/day" + ROWS, KSI, DAY),
        ("range,cycles" + ROWS + "¶¶Max range,4¶Fatigue life,200¶Units,ksi", KSI, 1),
        ("range,kilocycles" + ROWS, 1, 1000),
        ('range,count¶"(-0.004, 4]",100¶4,10¶Miner sum,0.1', 1, 1),
        ("Stresses in ksi¶Range,2,4¶¶Cycles per day,100,10", KSI, DAY),
        (",,Mean,¶,,-20,0¶Range (ksi),2,5,95¶,4,1,9", KSI, 1),
        ("Rainflow matrix (rows: mean; columns: range)¶,2,4¶-20,5,1¶0,95,9", 1, 1),
    ],
)
def test_every_layout_gives_the_same_spectrum(tmp_path, text, stress, count):
    study = loaded(tmp_path, FILE, text)
    assert bins(study) == pytest.approx([2 * stress, 4 * stress, 100 * count, 10 * count])
    assert doubts(study) == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Values are amplitudes¶range,count" + ROWS, "row 1 says 'Values are amplitudes'"),
        ("range,count,remarks¶2,100,amplitudes¶4,10,", "column 'remarks', says 'amplitudes'"),
        ("Yield strength 50 ksi¶range,count" + ROWS, "read in MPa"),
        ("Units: ksi¶range (MPa),count" + ROWS, "read in MPa"),
        ("range,mean (ksi),count¶2,0,100¶4,0,10", "ksi"),
        ("Stress in tons per square inch¶range,count" + ROWS, "read in MPa"),
        ("Ranges as % of yield¶range,count" + ROWS, "read in MPa"),
        ("Design life spectrum¶range,count" + ROWS, "read per year"),
        ("Typical day¶range,count" + ROWS, "read per year"),
        ("Period: 01/03/2021 - 31/03/2021¶range,count" + ROWS, "read per year"),
        ("Stress (±)¶range,count" + ROWS, "read as ranges"),
        ("Smax,Smin,range,count¶4,0,2,100¶9,1,4,10", "greater than the ranges"),
        ("Jan-Mar 2020¶range,count" + ROWS, "read per year"),
        ("month,range,count¶Jan,2,100¶Feb,4,10", "over what time"),
        ("range,count,period¶2,100,week¶4,10,week", "time that the cycles cover"),
        ("range,count,type¶2,100,half¶4,10,full", "half cycles"),
        ("range,amplitude,count¶2,4,100¶4,8,10", "greater than the ranges"),
        ("SCF: 1.5¶range,count" + ROWS, "no such factor is applied"),
        ("100-year spectrum¶range,count" + ROWS, "read per year"),
        ("Start,2024-01-01¶range,count" + ROWS, "read per year"),
        ("Cycles per truck passage¶range,count" + ROWS, "read per year"),
        ("Exceedance spectrum¶range,count" + ROWS, "its own whole cycles"),
        ("Type,amplitude¶range,count" + ROWS, "read as ranges"),
        ("range,count,cycles over life¶2,100,1e5¶4,10,3e4", "'cycles over life'"),
        ("range,total cycles" + ROWS, "over what time"),
        ("range¶30¶10¶20", "over what time its 3 cycles"),
        ("range,cycles,SCF¶2,100,2¶4,10,2", "column 'SCF' is not used"),
        ("range,count,extrapolated count¶2,100,1e6¶4,10,1e5", "'extrapolated count'"),
        ("range,count,duration (h)¶2,100,24¶4,10,24", r"'duration (h)'"),
        ("range,count" + ROWS + "¶Total,500", "more than the rows add up to"),
        ("range,count¶10,1000¶30,200¶5,30¶70,2", "row 4 has the only range that is out of order"),
        ("range,count" + ROWS + "¶Gauge 2¶range,count" + ROWS, "blocks"),
    ],
)
def test_what_is_left_over_and_could_matter_is_doubted(tmp_path, text, cause):
    assert cause in doubts(loaded(tmp_path, FILE, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stress amplitude,cycles" + ROWS, "is an amplitude"),
        ("range (amplitude),cycles" + ROWS, "is an amplitude"),
        ("Amplitude / Mean,-20,0¶10,5,1", "is an amplitude"),
        ("stress,cycles" + ROWS, "range or an amplitude"),
        ("Units: ksi¶Units: psi¶range,count" + ROWS, "row 1 says.*but row 2 says"),
        ("range (MPa),count¶ksi," + ROWS, "cannot be converted"),
        ("Units: kN¶range,count" + ROWS, "'kN' cannot be converted"),
        ("range,count,¶2,100,ksi¶4,10,", "row 3.*gives no unit"),
        ("strain range (µε),count" + ROWS, "`modulus`"),
        ("range,count,occurrences¶2,100,5¶4,10,1", "could each be the cycles"),
        ("nominal range,hot spot range,count¶2,4,100", "mean the same"),
        ("range,cumulative cycles" + ROWS, "cumulative counts"),
        ("range,percent¶2,90¶4,10", "set loading.cycles_per_year"),
        ("range,G1,G2¶2,100,7¶4,10,3", "no column is named 'cycles'"),
        ("range,1,2,3¶2,100,5,5", "does not say of what"),
        ("gauge,range,count¶G1,2,100¶G1,4,10¶G2,2,100", "names 2 places"),
        ("range,count¶<20,100¶>20,1", "row 3: the bin has no upper edge"),
        ("range,count¶5,1¶¶10,-2", "row 4, column 'count': -2 is negative"),
        ("from,to,count¶100,130,5¶140,150,3", "do not join up"),
        ("from,to,count¶0,20,9¶20,40,5¶40,60,3¶60,80,2¶70,100,1", "row 6.*not a bin"),
        ("from,to,count¶-20,0,9¶0,20,5¶20,40,3", "row 2.*not a bin"),
        ("range,count" + ROWS + "¶range (ksi),count¶2,100", "row 4 starts a second table"),
        ("range,count" + ROWS + "¶range,mean,count¶2,0,100", "rows 1 and 4 each start a table"),
        ("time,SG1¶0,1¶1,5¶2,-3", "`record`"),
        ("range¶10¶20¶30", "no column is named 'cycles'"),
        ("range,count", "no rows"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, text, cause):
    with pytest.raises(StudyError, match=rf"(?s)histogram\.file: .*t\.csv: .*{cause}"):
        loaded(tmp_path, FILE, text)


@pytest.mark.parametrize(
    ("text", "columns", "stress"),
    [
        ("Amplitude (ksi),n" + ROWS, {"Amplitude": "amplitude"}, 2 * KSI),
        ("Amplitude (ksi),n" + ROWS, {"Amplitude (ksi)": "stress_range"}, KSI),
        ("Spannung,Anzahl" + ROWS, {"Spannung": "range (ksi)", "Anzahl": "cycles"}, KSI),
        ("range,G1,G2¶2,7,100¶4,3,10", {"G2": "cycles", "G1": "unused"}, 1),
        ("from,to,count¶10,12,100¶21,25,10", {"from": "valley", "to": "peak"}, 1),
        ("Amplitude / Mean,-20,0¶2,5,95¶4,1,9", {"Amplitude / Mean": "amplitude"}, 2),
        (
            "Amplitude,,Cycles¶from,to,¶1,3,100¶3,5,10",
            {"Amplitude from": "amplitude from", "Amplitude to": "amplitude to"},
            2,
        ),
    ],
)
def test_columns_are_the_way_out(tmp_path, text, columns, stress):
    study = loaded(tmp_path, FILE, text, changes={"columns": columns})
    assert bins(study) == pytest.approx([2 * stress, 4 * stress, 100, 10])
    assert doubts(study) == ""


def test_a_modulus_turns_strains_into_stresses(tmp_path):
    changes = {"loading.histogram.modulus": "200 GPa"}
    study = loaded(tmp_path, FILE, "strain range (µε),count¶100,5", changes=changes)
    assert bins(study) == [20, 5]
    assert bins(loaded(tmp_path, FILE, "range (microstrain),n¶50,5", study)) == [10, 5]


def test_the_files_own_rate_comes_before_the_studys_cycles(tmp_path):
    assert loaded(tmp_path, FILE, "range,cycles/day" + ROWS, HULL).loading.cycles_per_year is None
    assert loaded(tmp_path, FILE, "range,count (%)" + ROWS, HULL).loading.cycles_per_year == 5e6
    fewer = {"loading.cycles_per_year": 1000}
    assert "replaces that" in doubts(loaded(tmp_path, FILE, "range,cycles/day" + ROWS, HULL, fewer))


def test_a_long_list_is_merged_and_keeps_its_damage(tmp_path):
    generator = random.Random(1)
    ranges = [generator.expovariate(0.1) for _ in range(12_000)]
    text = "range,count¶" + "¶".join(f"{value!r},1" for value in ranges)
    histogram = loaded(tmp_path, FILE, text).loading.histogram
    assert sum(histogram.cycles) == 12_000
    for slope, bound in ((3, 1e-12), (5, 1e-4)):
        pairs = zip(histogram.stress_range, histogram.cycles, strict=True)
        damage = math.fsum(count * value**slope for value, count in pairs)
        assert damage == pytest.approx(math.fsum(value**slope for value in ranges), rel=bound)


def test_the_record_says_how_the_table_was_read(tmp_path):
    text = "Units: ksi¶range,mean,cycles per day¶2,0,100¶4,0,10¶Total,,110"
    (reading,) = loaded(tmp_path, FILE, text).origin.tables
    assert (reading.kind, reading.sheet, reading.header_row, reading.rows) == (
        "histogram",
        None,
        2,
        2,
    )
    assert [(column.read_as, column.unit) for column in reading.columns] == [
        ("stress_range", "ksi"),
        (None, ""),
        ("cycles", "per day"),
    ]
    assert reading.skipped == ("row 1: above the header", "row 5: a total")


def test_a_gauge_record_comes_through_a_change_or_a_register(tmp_path):
    path = written(
        tmp_path,
        "other,stress (MPa)¶" + "¶".join(f"1,{s}" for s in (0, 40, 10, 30, -20, 50, 0)),
        "g.csv",
    )
    beside = {"loading.histogram.years": 1, "loading.histogram.column": "stress"}
    study = crackplan.load(BASE, {"loading.histogram.record": str(path), **beside})
    assert bins(study) == pytest.approx([20, 40, 50, 60, 70, 1, 0.5, 0.5, 0.5, 0.5])
    (item,) = register(tmp_path, "id,histogram.record,histogram.years¶A,g.csv,1", study).items
    assert item.study == study


def test_excels_last_bin_must_be_empty(tmp_path):
    assert sum(loaded(tmp_path, FILE, f"range,count{ROWS}¶More,0").loading.histogram.cycles) == 110
    with pytest.raises(StudyError, match="no upper edge"):
        loaded(tmp_path, FILE, f"range,count{ROWS}¶More,1")


def test_a_fault_in_a_table_that_runs_across_says_how_rows_are_counted(tmp_path):
    with pytest.raises(StudyError, match="refer to its columns"):
        loaded(tmp_path, FILE, "Range,2,4¶Cycles,100,-1")


@pytest.mark.parametrize(("stress", "doubted"), [(12, True), (120, False)])
def test_us_units_doubt_only_what_could_be_ksi(tmp_path, stress, doubted):
    study = loaded(tmp_path, FILE, f"range,count¶2,100¶{stress},10", changes={"units": "US"})
    assert ("states no unit" in doubts(study)) == doubted


def test_replace_refuses_a_duration_for_a_files_rate(tmp_path):
    study = loaded(tmp_path, FILE, "range,cycles per day" + ROWS)
    with pytest.raises(StudyError, match="does not apply"):
        study.replace({"loading.histogram.years": 20})
