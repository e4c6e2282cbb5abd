import pytest

from myoctl import InputError
from myoctl.base.files import check_writable, write_atomically


@pytest.mark.parametrize("write", [check_writable, lambda path: write_atomically(path, b"new")])
@pytest.mark.parametrize(
    "name", ["file/x", "loop", "loop/x", "n" * 300, "n" * 300 + "/x", "folder"]
)
def test_a_path_that_cannot_be_written_gets_one_message_and_leaves_nothing(tmp_path, write, name):
    (tmp_path / "file").write_bytes(b"old")
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError) as refusal:
        write(tmp_path / name)
    assert str(tmp_path) in str(refusal.value)
    assert "space" not in str(refusal.value)
    assert {path.name for path in tmp_path.rglob("*")} == {"file", "loop", "folder"}
    assert (tmp_path / "loop").is_symlink()
