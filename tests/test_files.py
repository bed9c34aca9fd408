import pytest

from bridge.contract import BridgeError
from bridge.files import replacing, spreadsheet_text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx"])
def test_text_cannot_become_a_formula(text):
    assert spreadsheet_text(text) == f"'{text}"


def test_an_unfinished_file_leaves_the_earlier_one_and_nothing_else(tmp_path):
    def write_half():
        with replacing(path) as file:
            file.write("half")
            raise BridgeError("interrupted")

    path = tmp_path / "log.csv"
    path.write_text("earlier")
    with pytest.raises(BridgeError):
        write_half()
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "earlier")]


def test_a_file_that_is_replaced_keeps_its_mode(tmp_path):
    path = tmp_path / "devices.yaml"
    path.touch(0o600)
    with replacing(path) as file:
        file.write("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
