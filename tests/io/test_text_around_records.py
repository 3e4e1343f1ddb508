from datetime import timedelta

import openpyxl
import pytest

import crackplan
from crackplan.errors import StudyError
from support.tables import BASE, KSI, loaded

RECORD = "loading.histogram.record"
SECONDS_A_YEAR = 365.25 * 86_400
HISTORY = [0, 40, 10, 30, -20, 50, 0]  # its greatest range is 70


def rows(form="{t},{s}"):
    return "".join("¶" + form.format(t=at / 4, s=stress) for at, stress in enumerate(HISTORY))


def doubted(study):
    return " ".join(d.message for d in crackplan.check(study).doubts if "t.csv" in d.message)


@pytest.mark.parametrize(
    ("text", "stress", "seconds"),
    [
        ("time,stress" + rows() + "¶Note: stresses in ksi", KSI, 1.5),
        ("time,stress,unit" + rows("{t},{s},ksi"), KSI, 1.5),
        ("time,stress,unit¶s,-," + rows("{t},{s},ksi"), KSI, 1.5),
        ("Time in minutes¶time,stress" + rows(), 1, 90),
        ("Sample rate: 4 Hz¶stress" + rows("{s}"), 1, 1.5),
        ("Sampling frequency (kHz),0.1¶stress" + rows("{s}"), 1, 0.06),
        ("# dt = 20 ms¶stress" + rows("{s}"), 1, 0.12),
        ("Sample rate: 100 S/s¶stress" + rows("{s}"), 1, 0.06),
        ("Duration: 10 min¶stress" + rows("{s}"), 1, 600),
        ("time,Stress in ksi at toe" + rows(), KSI, 1.5),
        ("time,signed von Mises stress" + rows(), 1, 1.5),
        ("time,Max principal stress" + rows(), 1, 1.5),
    ],
)
def test_units_and_spacing_count_wherever_they_stand(tmp_path, text, stress, seconds):
    study = loaded(tmp_path, RECORD, text)
    assert study.loading.histogram.stress_range[-1] == pytest.approx(70 * stress)
    assert study.loading.histogram.years * SECONDS_A_YEAR == pytest.approx(seconds)
    assert doubted(study) == ""


@pytest.mark.parametrize(
    ("text", "changes", "cause"),
    [
        ("time,force" + rows(), {}, "another quantity"),
        ("Units: kN¶time,value" + rows(), {}, "'kN'"),
        ("Y_Unit_Label,Volts¶time,ch1" + rows(), {}, "'Volts'"),
        ("Gain,2.5¶time,ch1" + rows(), {}, "Gain"),
        ("time,Stress (MPa) x 100" + rows(), {}, "may be scaled"),
        ("time,von Mises stress" + rows(), {}, "lost its sign"),
        ("E = 70 GPa¶time,microstrain" + rows(), {"loading.histogram.modulus": 2e5}, "70 GPa"),
        ("Sample rate: 4 Hz¶stress" + rows("{s}"), {"loading.histogram.years": 1}, "remove it"),
        ("SCF = 2¶time,stress" + rows(), {}, "no such factor"),
        ("time (h),mean stress" + rows(), {}, "leave out the cycles"),
        ("time,stress" + rows(), {"units": "US"}, 'units = "US"'),
        ("time,stress" + rows("{t}e3,{s}"), {}, "is slow"),
        ("time (s),stress" + rows(), {"loading.histogram.years": 1}, "remove `years`"),
    ],
)
def test_a_records_doubts_reach_the_result(tmp_path, text, changes, cause):
    assert cause in doubted(loaded(tmp_path, RECORD, text, changes=changes))


@pytest.mark.parametrize("columns", [{"B": "stress"}, {"A": "unused"}])
def test_columns_chooses_the_gauge(tmp_path, columns):
    study = loaded(tmp_path, RECORD, "t,A,B" + rows("{t},{t},{s}"), changes={"columns": columns})
    assert study.loading.histogram.stress_range[-1] == 70


def test_milliseconds_beside_a_clock_are_not_the_time(tmp_path):
    samples = (f"¶10:00:{at // 10:02},{at % 10 * 100},{HISTORY[at % 7]}" for at in range(301))
    study = loaded(tmp_path, RECORD, "Time,ms,Stress" + "".join(samples))
    assert study.loading.histogram.years * SECONDS_A_YEAR == pytest.approx(30)


def test_a_date_at_midnight_is_not_the_time(tmp_path):
    samples = (f"¶2024-03-15 00:00:00,10:00:{at:02},{HISTORY[at % 7]}" for at in range(31))
    study = loaded(tmp_path, RECORD, "Date,Time,Stress" + "".join(samples))
    assert study.loading.histogram.years * SECONDS_A_YEAR == pytest.approx(30)


def test_a_spreadsheets_elapsed_time_may_pass_a_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Stress"])
    for at in range(49):
        book.active.append([timedelta(hours=at), HISTORY[at % 7]])
    book.save(tmp_path / "b.xlsx")
    study = crackplan.load(BASE, {RECORD: str(tmp_path / "b.xlsx")})
    assert study.loading.histogram.years * SECONDS_A_YEAR == pytest.approx(48 * 3600)


def test_a_sampling_rate_that_may_have_a_thousands_point_is_not_used(tmp_path):
    with pytest.raises(StudyError, match="give the duration"):
        loaded(tmp_path, RECORD, "Sample rate;1.000 Hz¶stress" + rows("{s}"))


def test_readings_in_pascals_are_refused_once(tmp_path):
    with pytest.raises(StudyError, match=r"range of 7e\+07 MPa") as refusal:
        loaded(tmp_path, RECORD, "time,stress" + rows("{t},{s}e6"))
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize("place", ["name", "format", "notes"])
def test_a_workbook_may_give_the_unit_elsewhere(tmp_path, place):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Stress in ksi" if place == "name" else "Gauge"
    sheet.append(["time (s)", "value"])
    for at, stress in enumerate(HISTORY):
        sheet.append([at, stress])
        sheet.cell(at + 2, 2).number_format = '0 "ksi"' if place == "format" else "0"
    if place == "notes":
        book.create_sheet("Info").append(["Units", "ksi"])
    book.save(tmp_path / "b.xlsx")
    study = crackplan.load(BASE, {RECORD: str(tmp_path / "b.xlsx")})
    assert study.loading.histogram.stress_range[-1] == pytest.approx(70 * KSI)
