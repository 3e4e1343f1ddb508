"""Each kind of workbook is written from one description, and must read the same."""

import datetime
import os
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import number, office, opendocument, style, table, text
from openpyxl.comments import Comment
from openpyxl.styles import Font

import crackplan
from crackplan.batch.register import Register
from crackplan.errors import StudyError
from crackplan.io import workbooks
from support.tables import BASE, DATED, HULL, KSI, doubts

HEADER = ["id", "thickness", "fatigue life"]
STRICT = {
    "schemas.openxmlformats.org/spreadsheetml/2006/main": "purl.oclc.org/ooxml/spreadsheetml/main",
    "schemas.openxmlformats.org/officeDocument/2006/relationships": (
        "purl.oclc.org/ooxml/officeDocument/relationships"
    ),
}


def xlsx(path, sheets, suffixes=None, hidden=(), merged=None, edit=None):
    """`suffixes` are units in the number format by (row, column), both counted from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for (row, column), unit in (suffixes or {}).items():
        sheet.cell(row + 1, column + 1).number_format = f'0.00" {unit}"'
    for row in hidden:
        sheet.row_dimensions[row + 1].hidden = True
    if merged:
        sheet.merge_cells(None, *(at + 1 for at in merged))
    if edit:
        edit(sheet)
    book.save(path)
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content))
    return path


def strict_xlsx(path, *args, **options):
    def change(content):
        for ordinary, strict in STRICT.items():
            content = content.replace(ordinary, strict)
        return content

    return rewritten(xlsx(path, *args, **options), change)


def xls(path, sheets, suffixes=None, hidden=(), merged=None):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                unit = (suffixes or {}).get((row, column))
                code = (
                    "YYYY-MM-DD" if isinstance(cell, datetime.date) else unit and f'0.00" {unit}"'
                )
                if cell == "#N/A":
                    sheet.row(row).set_cell_error(column, "#N/A!")
                elif cell is not None:
                    sheet.write(row, column, cell, xlwt.easyxf(num_format_str=code))
    for row in hidden:
        sheet.row(row).hidden = True
    if merged:
        sheet.merged_ranges.append((merged[0], merged[2], merged[1], merged[3]))
    book.save(str(path))
    return path


def ods(path, sheets, suffixes=None, hidden=(), merged=None, comment=None):
    book = opendocument.OpenDocumentSpreadsheet()
    for unit in set((suffixes or {}).values()):
        shown = number.NumberStyle(name=f"N{unit}")
        shown.addElement(number.Number(decimalplaces=2, minintegerdigits=1))
        shown.addElement(number.Text(text=f" {unit}"))
        book.styles.addElement(shown)
        cell_style = style.Style(name=unit, family="table-cell", datastylename=f"N{unit}")
        book.automaticstyles.addElement(cell_style)
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row, cells in enumerate(rows):
            line = table.TableRow(visibility="collapse" if row in hidden else "visible")
            for column, cell in enumerate(cells):
                about = ods_value(cell)
                if unit := (suffixes or {}).get((row, column)):
                    about["stylename"] = unit
                if merged and merged[:2] == (row, column):
                    about["numberrowsspanned"] = merged[2] - row + 1
                    about["numbercolumnsspanned"] = merged[3] - column + 1
                element = table.TableCell(**about)
                if comment and comment[0] == cell:
                    element.addElement(note := office.Annotation())
                    note.addElement(text.P(text=comment[1]))
                if cell is not None:
                    element.addElement(text.P(text=str(cell)))
                line.addElement(element)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


def ods_value(cell):
    if isinstance(cell, datetime.date):
        return {"valuetype": "date", "datevalue": cell.isoformat()}
    if isinstance(cell, str):
        return {"valuetype": "string"}
    return {} if cell is None else {"valuetype": "float", "value": cell}


@pytest.fixture(params=[xlsx, strict_xlsx, xls, ods], ids=lambda write: write.__name__)
def book(request, tmp_path):
    path = tmp_path / f"book.{request.param.__name__.rpartition('_')[2]}"
    return lambda *args, **options: request.param(path, *args, **options)


def thicknesses(path):
    return {item.id: item.changes.get("detail.thickness") for item in Register(path, HULL).items}


def test_the_sheet_that_fits_is_read_as_its_user_sees_it(book):
    rows = [["Deck"], [None, *HEADER], [None, 7, 0.75, 50], [None, "Süd", "12", ">1000"]]
    path = book({"Cover": [["Made-up data"]], "Hot spots": rows}, {(2, 2): "in"})
    assert thicknesses(path) == thicknesses(f"{path}#hot spots") == {"7": 19.05, "Süd": 12}


def test_a_log_and_a_register_share_a_workbook(book):
    day = datetime.date(2009, 6, 2)
    log = [["id", "date", "method", "result"], ["A", day, "MPI", "NAD"]]
    path = book({"Log": log, "Details": [HEADER, ["A", 20, 50]]})
    (item,) = Register(path, DATED, path).items
    assert DATED.date_of(item.study.findings[0].time) == day


def test_a_cell_merged_down_holds_for_each_row(book):
    path = book({"S": [HEADER, ["A", 25, 50], ["B", None, 60]]}, merged=(1, 1, 2, 1))
    assert thicknesses(path) == {"A": 25, "B": 25}


def test_a_cell_merged_across_is_a_heading_or_a_fault(book):
    heading = book({"S": [HEADER, ["B", None, None], ["A", 25, 50]]}, merged=(1, 0, 1, 2))
    assert thicknesses(heading) == {"A": 25}
    value = book({"S": [HEADER, ["A", 25, None], ["B", 20, 60]]}, merged=(1, 1, 1, 2))
    merged, sound = Register(value, HULL).items
    assert "row 2, column 'fatigue life': the cell is merged" in merged.problems[0]
    assert sound.study


def test_a_label_merged_over_columns_holds_for_each(book):
    rows = [["Stress range (ksi)", None, "Cycles"], ["from", "to", None], [1, 3, 100], [3, 5, 9]]
    study = crackplan.load(BASE, {"loading.histogram.file": book({"S": rows}, merged=(0, 0, 0, 1))})
    assert study.loading.histogram.stress_range == pytest.approx([2 * KSI, 4 * KSI])


def test_a_hidden_row_is_read_and_reported(book):
    assert (
        "row 3: hidden"
        in Register(book({"S": [HEADER, ["A", 1], ["B", 2]]}, hidden=[2]), HULL).notes[0]
    )
    log = [["time", "method", "result"], [5, "MPI", "none"], [9, "MPI", "none"]]
    assert "row 3: hidden" in doubts(crackplan.load(BASE, findings=book({"S": log}, hidden=[2])))


def test_an_error_cell_never_passes_for_an_empty_one(book):
    bad, _ = Register(book({"S": [HEADER, ["A", "#N/A", 50], ["B", 20, 50]]}), HULL).items
    assert "row 2, column 'thickness': '#N/A'" in bad.problems[0]


def test_a_format_that_contradicts_the_header_is_refused(book):
    path = book({"S": [["id", "thickness (mm)"], ["A", 0.75]]}, {(1, 1): "in"})
    assert "format shows 'in'" in Register(path, HULL).items[0].problems[0]


def test_a_damaged_workbook_is_refused(book):
    path = book({"S": [HEADER, ["A", 1, 2]]})
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(StudyError, match="not a readable XLSX"):
        Register(path, HULL)


def test_a_unit_in_a_comment_on_the_header_counts(tmp_path):
    def comment(sheet):
        sheet["B1"].comment = Comment("JS:\nas built, in inches", "JS")

    sheets = {"S": [HEADER, ["A", 0.75, 50]]}
    assert thicknesses(xlsx(tmp_path / "b.xlsx", sheets, edit=comment)) == {"A": 19.05}
    assert thicknesses(ods(tmp_path / "b.ods", sheets, comment=("thickness", "in"))) == {"A": 19.05}


@pytest.mark.parametrize(
    ("code", "value", "changes"),
    [
        ('">"0', 1000, {"loading.design_life": 1000}),
        ('[>1000]">1000";0" months"', 600, {"loading.design_life": 50}),
        ('#,##0,"k"', 2000, {"loading.design_life": 2000}),
        ("_(* #,##0_);_(* \\(#,##0\\)", 50, {"loading.design_life": 50}),
        ('General" yr"', 50, {"loading.design_life": 50}),
    ],
)
def test_number_formats(tmp_path, code, value, changes):
    def formatted(sheet):
        sheet["A2"].number_format, sheet["B2"].number_format = '"HS-"000', code

    path = xlsx(tmp_path / "b.xlsx", {"S": [["id", "life"], [7, value]]}, edit=formatted)
    (item,) = Register(path, HULL).items
    assert (item.id, item.changes) == ("HS-007", changes)


def test_a_percentage_is_not_divided_twice(tmp_path):
    def as_percent(sheet):
        sheet["B2"].number_format = "0%"

    rows = [["id", "discount rate (%)"], ["A", 0.05], ["B", 5]]
    items = Register(xlsx(tmp_path / "b.xlsx", {"S": rows}, edit=as_percent), HULL).items
    assert [item.study.costs.discount_rate for item in items] == [0.05, 0.05]


def test_currencies_in_formats_must_agree(tmp_path):
    def money(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = "#,##0 [$€-407]", '"£"#,##0'

    path = xlsx(
        tmp_path / "b.xlsx", {"S": [["id", "failure cost"], ["A", 5], ["B", 6]]}, edit=money
    )
    with pytest.raises(StudyError, match="EUR and GBP"):
        Register(path, HULL)


def test_a_hidden_column_gives_way_and_a_struck_row_is_reported(tmp_path):
    def revise(sheet):
        sheet.column_dimensions["B"].hidden = True
        sheet["A3"].font = Font(strike=True)

    rows = [["id", "thickness", "thickness"], ["A", 10, 20], ["B", 10, 22]]
    path = xlsx(tmp_path / "b.xlsx", {"S": rows}, edit=revise)
    assert thicknesses(path) == {"A": 20, "B": 22}
    assert "row 3: struck through" in Register(path, HULL).notes[0]


def test_dates_that_a_spreadsheet_half_converted_are_doubted(tmp_path):
    rows = [["date", "method", "result"]]
    rows += [[day, "MPI", "NAD"] for day in (datetime.date(2009, 2, 7), "14/06/2012")]
    study = crackplan.load(DATED, findings=xlsx(tmp_path / "b.xlsx", {"S": rows}))
    assert "swapped" in doubts(study)


def test_a_sheet_of_notes_may_raise_a_doubt(tmp_path):
    sheets = {"Notes": [["All stresses in ksi"]], "S": [["range", "count"], [2, 100]]}
    study = crackplan.load(BASE, {"loading.histogram.file": xlsx(tmp_path / "b.xlsx", sheets)})
    assert "sheet 'Notes', row 1" in doubts(study)


def test_a_formula_counts_only_with_a_calculated_value(tmp_path):
    with pytest.raises(StudyError, match="never calculated"):
        thicknesses(xlsx(tmp_path / "b.xlsx", {"S": [HEADER, ["A", "=4*5"]]}))
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        book.add_worksheet().write_row(0, 0, HEADER)
        book.worksheets()[0].write(1, 0, "A")
        book.worksheets()[0].write_formula(1, 1, "=4*5", None, 20)
    assert thicknesses(tmp_path / "b.xlsx") == {"A": 20}


def test_only_the_named_sheet_is_read(tmp_path):
    sheets = {"S": [HEADER, ["A", 20]], "Vast": [["x"]]}
    path = xlsx(tmp_path / "b.xlsx", sheets, edit=lambda sheet: sheet.cell(1_000_000, 16_000, "x"))
    assert thicknesses(f"{path}#S") == {"A": 20}
    with pytest.raises(StudyError, match="over the limit"):
        thicknesses(f"{path}#Vast")
    with pytest.raises(StudyError, match="no sheet 'T'; choose from 'S', 'Vast'"):
        thicknesses(f"{path}#T")


def test_a_panic_in_the_workbook_library_is_a_refusal(tmp_path, monkeypatch, capfd):
    class PanicException(BaseException):
        pass

    class Panicking:
        def from_filelike(self):
            os.write(2, b"thread panicked")
            raise PanicException("index out of bounds")

    monkeypatch.setattr(workbooks, "CalamineWorkbook", Panicking)
    with pytest.raises(StudyError, match="not a readable XLSX"):
        thicknesses(xlsx(tmp_path / "b.xlsx", {"S": [HEADER]}))
    os.write(2, b"afterwards")
    assert capfd.readouterr().err == "afterwards"
