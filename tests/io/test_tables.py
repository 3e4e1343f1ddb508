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
        ('id,stress_range,thickness\nA,"1,250",12.5', 1250),
        ("id;stress_range;thickness\nA;1.250;12,5", 1250),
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
