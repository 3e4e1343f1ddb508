import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crackplan.errors import StudyError
from crackplan.io.headers import by_names
from crackplan.io.layout import TableKind, read_table
from crackplan.io.numerals import Notation

NAMES = TableKind("list", by_names({"id": "", "stress_range": "", "thickness": ""}), "id", bool)
EXPECTED = (["007", "Süd"], [21.5, 1250.0], [25.0, 12.0])


def read(path):
    table = read_table(path, NAMES)
    stress, thickness = table.numbers(
        (table.require("stress_range"), "MPa"), (table.require("thickness"), "mm")
    )
    return [row.text(table.require("id")) for row in table.rows], stress, thickness


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(*sheets, edit=lambda sheet: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for number, rows in enumerate(sheets, 1):
            sheet = book.create_sheet(f"S{number}")
            for row in rows:
                sheet.append(row)
        edit(book.worksheets[-1])
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "id,stress_range,thickness\n007,21.5,25\nSüd,1250,12",
        "ID;Stress Range;THICKNESS\r\n007;21,5;25\r\nSüd;1250;12\r\n;;\r\n",
        "id\tstress_range\tthickness\n007\t21,5\t25\n\nSüd\t1 250,0\t12\n",
        'id,stress_range,thickness\n007,"21,5",25\nSüd,"1.250,0",12\n',
        'id,stress_range,thickness,\n="007" , 21.5 ,25,\n Süd,"1,250.0",12,\n',
        "sep=;\nDeck, by id; 2024\n\nid;stress_range;thickness\n007;21.5;25\nSüd;1.25E+03;12\n",
        "id,stress range [kPa],thickness (m)\n007,21500,0.025\nSüd,1.25e6,0.012\n",
        "id,stress_range_N/mm²,thickness in cm\n007,21.5,2.5\nSüd,1250,1.2\n",
        "id,stress_range,thickness\n,MPa,[cm]\n007,21.5,2.5\nSüd,1250,1.2\nTotal,1271.5,3.7\n",
        "id,stress_range,thickness\n007,21.5 MPa,25mm\n# checked, twice\nSüd,1.25 GPa,1.2 cm\n",
        "# id stress_range (MPa) thickness\n007   21.5  25\nSüd 1250 12\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, text, encoding):
    assert read(saved(text, encoding)) == EXPECTED


def test_inch_units_convert(saved):
    _, stress, thickness = read(saved("id,stress_range (ksi),thickness (in)\nA,1,2\n"))
    assert stress == [pytest.approx(1000 * 4.4482216152605 / 25.4**2)]  # a pound-force in newtons
    assert thickness == [50.8]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('id,stress_range,thickness\nA,"1,250",25', "row 2, column 'stress_range'.*ambiguous"),
        ("id;stress_range;thickness\nA;1,250;25", "ambiguous"),
        ("id;stress_range;thickness\nA;1.250;25", "ambiguous"),
        ("id;stress_range;thickness\n3,1;1,250;25", "ambiguous"),
        ("id,stress_range,thickness\nA,21,5,25", "row 2 has 4 cells.*decimal"),
        ("id,stress_range,thickness\nA,21,5,", "row 2 has 4 cells.*decimal"),
        ("id,stress_range (kg),thickness\nA,1,2", "'kg' cannot be converted"),
        ("id,stress_range (mm),thickness\nA,1,2", "'mm' cannot be converted"),
        ("id,stress_range,thickness\nA,1,2 MPa", "'MPa' cannot be converted"),
        ("Title\n\nid,stress_range,thickness\n\nA,nan,2", "row 5.*not a number"),
        ("id,stress_range,thickness\nA,1e999,2", "too large"),
        ("id,stress_range,thickness\nA,10²,2", "not a number"),
        ("id,stress_range,thickness\nA,20-25,2", "not a number"),
        ("id,stress_range,thickness\nA,20 25,2", "not a number"),
        ("id,stress_range,thickness\nA,,2", "empty"),
        ('id,stress_range,thickness\nA,1,2\n"B,1,2\nC,1,2\n', "row 3 has a quote"),
        ("id,stress_range,Stress Range,thickness\nA,1,1,2", "mean the same"),
        ("id,stress_range\nA,1", "no column is named 'thickness'"),
        ("1,2\n3,4", "no header row"),
        ("", "no header row"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(StudyError, match=cause):
        read(saved(text))


@pytest.mark.parametrize(
    ("text", "stress"),
    [
        ("id;stress_range;thickness\nA;1,250;12,5", 1.25),
        ("id;stress_range;thickness\nA;1.250;12.5", 1.25),
        ("id,stress_range,thickness\nA,1.250,12", 1.25),
        ('id,stress_range,thickness\nA,"1,250","1,000.5"', 1250),
        ("id;stress_range;thickness\nA;1.250;1.000.000", 1250),
    ],
)
def test_plain_cases_in_the_table_settle_a_doubtful_number(saved, text, stress):
    assert read(saved(text))[1] == [stress]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.floats(-1e12, 1e12), st.sampled_from([".4f", ",.2f", ".6e", ",.0f", ",.3f"]))
def test_numbers_read_back_in_either_notation(value, form):
    english = [format(value, form), "1,000.5"]
    continental = [text.translate(str.maketrans(".,", ",.")) for text in english]
    for texts in (english, continental):
        assert Notation.of([texts]).read(texts[0]) == (float(english[0].replace(",", "")), "")


HEADER = ["id", "stress_range", "thickness"]


def test_a_workbook_reads_as_its_user_sees_it(workbook):
    def pad_id(sheet):
        sheet["B3"].number_format = "000"

    rows = [["Deck"], [None, *HEADER], [None, 7, 21.5, "25"], [], [None, "Süd", 1250, 12]]
    assert read(workbook([["Read me"]], rows, edit=pad_id)) == EXPECTED


def test_a_merged_cell_holds_for_each_of_its_rows(workbook):
    path = workbook([HEADER, ["A", 1, 25], ["B", 2]], edit=lambda sheet: sheet.merge_cells("C2:C3"))
    assert read(path)[2] == [25, 25]


def test_a_percentage_is_not_divided_twice(workbook):
    def as_percent(sheet):
        sheet["B2"].number_format = "0%"

    table = read_table(
        workbook([["id", "thickness (%)"], ["A", 0.05], ["B", 5]], edit=as_percent), NAMES
    )
    assert table.numbers((table.require("thickness"), "")) == [[0.05, 0.05]]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#DIV/0!", "#DIV/0!"), ("=1+1", "FORMULA"), (datetime.date(2024, 5, 21), "2024-05-21")],
)
def test_errors_formulas_and_dates_never_pass_for_empty_cells(workbook, cell, cause):
    with pytest.raises(StudyError, match=f"row 2, column 'thickness'.*{cause}"):
        read(workbook([HEADER, ["A", 1, cell]]))


def test_two_sheets_of_the_same_kind_need_a_choice(workbook):
    path = workbook([HEADER, ["A", 1, 2]], [HEADER, ["B", 3, 4]])
    with pytest.raises(StudyError, match="name one"):
        read(path)
    assert read(f"{path}#s2") == (["B"], [3], [4])
    with pytest.raises(StudyError, match="no sheet 'S3'"):
        read(f"{path}#S3")


def test_a_stray_distant_cell_is_refused_before_memory_runs_out(workbook):
    path = workbook([HEADER], edit=lambda sheet: sheet.cell(1_000_000, 16_000, "x"))
    with pytest.raises(StudyError, match="over the limit"):
        read(path)


def test_a_damaged_workbook_is_refused(workbook):
    path = workbook([HEADER, ["A", 1, 2]])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(StudyError, match="not a readable XLSX"):
        read(path)
