"""Files that are packed with gzip."""

import gzip

import pytest

import hierarchies as hi
from gddsos import InputError, TooLargeError
from gddsos._files import read_bytes, read_text, suffix


@pytest.mark.parametrize(
    ("name", "ending"),
    [("a.pip", ".pip"), ("A.PIP.GZ", ".pip"), ("a.b.tns.gz", ".tns"), ("a.gz", ""), ("a.gz/b", "")],
)
def test_the_suffix_is_that_of_the_format(name, ending):
    assert suffix(name) == ending


@pytest.mark.parametrize("name", ["p.pip.gz", "p.json.gz"])
def test_a_name_that_ends_in_gz_is_written_packed(tmp_path, stated, name):
    problem = hi.Problem(minimize="x^2 - x*y", bounds=(-1, 1))
    problem.write(tmp_path / name)
    problem.write(plain := tmp_path / name.removesuffix(".gz"))
    assert gzip.decompress((tmp_path / name).read_bytes()) == plain.read_bytes()
    assert stated(hi.read(tmp_path / name)) == stated(problem)


def test_the_content_decides_whether_to_unpack(tmp_path):
    (tmp_path / "a.txt").write_bytes(gzip.compress(b"one\r\n") + gzip.compress(b"two"))
    (tmp_path / "b.txt.gz").write_bytes(b"one\ntwo")
    assert read_text(tmp_path / "a.txt") == read_text(tmp_path / "b.txt.gz") == "one\ntwo"


def test_the_limit_holds_for_the_unpacked_size(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b" " * 10**5))
    assert len(read_bytes(path, limit=10**5)) == 10**5
    with pytest.raises(TooLargeError, match="unpacks to more than 99,999 bytes"):
        read_bytes(path, limit=10**5 - 1)


def test_damaged_data_is_refused(tmp_path):
    data = gzip.compress(b"Min\n x\nEnd\n")
    cut = [data[:length] for length in range(2, len(data))]
    for damaged in (*cut, data[:12] + b"\xff" + data[13:], data + b"more"):
        (tmp_path / "a.pip.gz").write_bytes(damaged)
        with pytest.raises(InputError, match=r"a\.pip\.gz: the gzip data is damaged"):
            hi.read(tmp_path / "a.pip.gz")
