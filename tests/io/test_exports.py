import csv

import openpyxl

from crackplan.io.exports import column_names, write_csv, write_xlsx

TEXTS = ["=1+1", "+SUM(A1)", "-2+3", "@x", "\t=1", " =1", "{=A1}", "http://example.com", "007"]
ROWS = [{"id": text, "=header": -1.5, "flag": True, "empty": None} for text in TEXTS]


def test_text_in_csv_never_starts_a_formula(tmp_path):
    write_csv(tmp_path / "out.csv", ROWS)
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header == ["id", "'=header", "flag", "empty"]
    assert [row[0] for row in rows] == ["'" + text for text in TEXTS[:6]] + TEXTS[6:]
    assert rows[0][1:] == ["-1.5", "True", ""]


def test_text_in_xlsx_is_stored_as_text(tmp_path):
    write_xlsx(tmp_path / "out.xlsx", {"details": ROWS})
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["details"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(t, "s") for t in TEXTS]
    assert [cell.value for cell in sheet[2]][1:] == [-1.5, True, None]
    assert sheet["B1"].data_type == "s"


def test_csv_beyond_ascii_is_marked_for_excel(tmp_path):
    write_csv(tmp_path / "out.csv", [{"id": "Süd\x1b"}])
    assert (tmp_path / "out.csv").read_bytes() == "\ufeffid\r\nSüd\\x1b\r\n".encode()


def test_columns_keep_their_order_when_the_first_row_lacks_some():
    rows = [dict.fromkeys(["id", "error"]), dict.fromkeys(["id", "cost", "risk", "error"])]
    assert column_names(rows) == ["id", "cost", "risk", "error"]
