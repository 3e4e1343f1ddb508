import pytest

from crackplan.errors import StudyError
from crackplan.io.text import read_text

TEXT = 'title = "Brücke – 5 µm, 3 €"\nservice_life = 20\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_reads_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "study.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id\nBrücke\n".encode() + "Stütze\n".encode("cp1252"), "UTF-8, but line 3 is not"),
        ("id\nПалуба\n".encode("cp1251"), "line 2 .* another code page"),
        ("id\n갑판\n".encode("cp949"), "line 2 .* another code page"),
        ("id\n梁 1\n".encode("gbk"), "line 2 .* another code page"),
        ("id\n보 1\n".encode("cp949"), "line 2 .* another code page"),
        ("id\npokład\n".encode("cp1250"), "line 2 .* another code page"),
        ("id\nTräger\n".encode("cp850"), "line 2 .* another code page"),
        ("id\nTräger\n".encode("mac-roman"), "line 2 .* another code page"),
    ],
)
def test_text_that_cp1252_would_garble_is_refused(tmp_path, content, cause):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(StudyError, match=cause):
        read_text(tmp_path / "table.csv")


def test_western_text_in_cp1252_is_not_taken_for_garble(tmp_path):
    text = "«\xa0côté\xa0» „Maß“ l’âme, Größe, hääyö, ação, ¿qué? N/mm² m³h 5 °C ±½ ———"
    (tmp_path / "table.csv").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "table.csv") == text


def test_what_is_not_a_text_file_is_named(tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4)
    (tmp_path / "big").write_text("x" * 2000)
    for name, cause in [("absent", "no such file"), (".", "folder"), ("picture", "not text")]:
        with pytest.raises(StudyError, match=cause):
            read_text(tmp_path / name)
    with pytest.raises(StudyError, match="larger than the limit"):
        read_text(tmp_path / "big", limit=1000)
