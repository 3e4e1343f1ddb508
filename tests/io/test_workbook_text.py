"""Text that a workbook shows, but that is not the plain value of a cell."""

import pytest
import xlsxwriter
import xlwt
from odf import draw, opendocument, style, table, text

import crackplan
from crackplan.batch.register import Register
from support.tables import BASE, DATED, HULL, doubts

FILE = "loading.histogram.file"
HISTOGRAM = [["Range (MPa)", "Cycles"], [20, 1000]]
REGISTER = [["ID", "Life"], ["A1", 40]]
LOG = [["Date", "Method", "Result"], ["2014-07-02", "MPI", "NAD"]]


def workbook(path, rows, edit, **options):
    with xlsxwriter.Workbook(path := f"{path}.xlsx", options) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        edit(book, sheet)
    return path


def other_sheet(name, rows):
    def edit(book, _):
        sheet = book.add_worksheet(name)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)

    return edit


def xlsx(path, runs, **options):
    """A histogram whose one count is `runs`, each a text and "raised", "struck" or ""."""
    fonts = {"raised": {"font_script": 1}, "struck": {"font_strikeout": 1}, "": {}}

    def edit(book, sheet):
        parts = [part for words, how in runs for part in (book.add_format(fonts[how]), words)]
        sheet.write_rich_string(1, 1, *parts)

    return workbook(path, HISTOGRAM, edit, **options)


def inline_xlsx(path, runs):
    return xlsx(path, runs, constant_memory=True)


def xls(path, runs):
    fonts = {"raised": "escapement superscript", "struck": "struck_out on", "": "bold off"}
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for place, value in {(0, 0): "Range", (0, 1): "Cycles", (1, 0): 20}.items():
        sheet.write(*place, value)
    sheet.write_rich_text(1, 1, [(words, xlwt.easyfont(fonts[how])) for words, how in runs])
    book.save(path := f"{path}.xls")
    return path


def ods(path, runs, cell_style="plain", box=None):
    book = opendocument.OpenDocumentSpreadsheet()
    struck = {"textlinethroughstyle": "solid"}
    for name, family, properties in (
        ("raised", "text", {"textposition": "super 58%"}),
        ("struck", "text", struck),
        ("void", "table-cell", struck),
        ("plain", "table-cell", {}),
    ):
        book.automaticstyles.addElement(font := style.Style(name=name, family=family))
        font.addElement(style.TextProperties(**properties))
    book.spreadsheet.addElement(sheet := table.Table(name="Data"))
    if box:
        sheet.addElement(shapes := table.Shapes())
        shapes.addElement(frame := draw.Frame())
        frame.addElement(inside := draw.TextBox())
        inside.addElement(text.P(text=box))
    for cells in ([[("Range", "")], [("Cycles", "")]], [[("20", "")], runs]):
        sheet.addElement(row := table.TableRow())
        for parts in cells:
            row.addElement(cell := table.TableCell(valuetype="string", stylename=cell_style))
            cell.addElement(paragraph := text.P())
            for words, how in parts:
                paragraph.addElement(text.Span(text=words, **({"stylename": how} if how else {})))
    book.save(path := f"{path}.ods")
    return path


@pytest.mark.parametrize("write", [xlsx, inline_xlsx, xls, ods])
@pytest.mark.parametrize(
    ("runs", "cycles"),
    [([("10", ""), ("5", "raised")], 1e5), ([("40", "struck"), ("12", "")], 12)],
)
def test_a_cell_in_several_fonts_is_read_as_it_is_seen(tmp_path, write, runs, cycles):
    study = crackplan.load(BASE, {FILE: write(tmp_path / "t", runs)})
    assert list(study.loading.histogram.cycles) == [cycles]


def test_a_struck_row_of_an_ods_sheet_is_doubted(tmp_path):
    study = crackplan.load(BASE, {FILE: ods(tmp_path / "t", [("100", "")], "void")})
    assert "struck through" in doubts(study)


@pytest.mark.parametrize(
    "write",
    [
        lambda at, words: workbook(at, HISTOGRAM, lambda _, s: s.insert_textbox("D2", words)),
        lambda at, words: workbook(at, HISTOGRAM, lambda _, s: s.set_header(f"&C{words}")),
        lambda at, words: workbook(at, HISTOGRAM, other_sheet("Input", [[words]])),
        lambda at, words: ods(at, [("100", "")], box=words),
    ],
)
def test_a_duration_outside_the_table_is_doubted(tmp_path, write):
    study = crackplan.load(BASE, {FILE: write(tmp_path / "t", "Duration: 7 days")})
    assert "Duration: 7 days" in doubts(study)


def test_a_design_life_among_the_notes_leaves_a_rate_as_it_is(tmp_path):
    rows = [["Range", "Cycles per year"], [20, 1000]]
    path = workbook(tmp_path / "t", rows, other_sheet("Notes", [["Design life 25 years"]]))
    assert not doubts(crackplan.load(BASE, {FILE: path}))


def test_a_comment_that_reports_a_crack_is_doubted(tmp_path):
    def edit(_, sheet):
        sheet.write_comment("B2", "Crack found at the toe")

    log = crackplan.load(DATED, {"findings.file": workbook(tmp_path / "log", LOG, edit)})
    assert "Crack found at the toe" in doubts(log)
    read = Register(workbook(tmp_path / "register", REGISTER, edit), HULL)
    assert "Crack found at the toe" in doubts(read.items[0].study)


def test_a_log_beside_a_register_is_named_if_it_is_not_used(tmp_path):
    path = workbook(tmp_path / "t", REGISTER, other_sheet("Surveys", LOG))
    assert "'Surveys' looks like an inspection log" in " ".join(Register(path, HULL).notes)
