import os

import pytest

from crackplan.errors import StudyError
from crackplan.io.writing import check_writable, replacing, write_text


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    path = tmp_path / "out.csv"
    write_text(path, "old")

    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("ha")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_protected_under_any_name(tmp_path, link):
    register = tmp_path / "register.csv"
    register.write_text("id")
    link(register, tmp_path / "alias.csv")
    with pytest.raises(StudyError, match="never overwritten"):
        check_writable(tmp_path / "alias.csv", [register])


def test_an_output_in_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(StudyError, match="no folder"):
        write_text(tmp_path / "absent" / "out.csv", "")
