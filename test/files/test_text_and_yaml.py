import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tcu_ros.errors import InputError
from tcu_ros.files.text import read_text
from tcu_ros.files.yaml_file import parse_yaml, read_yaml

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_encoding_gives_the_same_text(tmp_path, encoding, end):
    text = "name,x\nMühle € süd,1\n"
    (tmp_path / "a").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        ("a\nСеверное поле".encode("cp1251"), "line 2: .*neither UTF-8 nor Windows-1252"),
        (b"a\n\x1b[32mb", "line 2: .*control character"),
        (b"x" * 1001, "larger than the limit"),
        ("é\n".encode() + "é\n".encode("cp1252"), "line 2: not valid UTF-8"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", 1000)


def test_a_missing_file_and_a_directory_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent", 10)
    with pytest.raises(InputError, match="directory"):
        read_text(tmp_path, 10)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-5", 1e-5),
        ("5E6", 5e6),
        ("010", 10),
        ("1:30", "1:30"),
        ("no", "no"),
        ("y", "y"),
        ("TRUE", True),
        ("'12'", "12"),
        ("2024-01-02", "2024-01-02"),
        ("-.inf", float("-inf")),
        ("", None),
        ("{1: [a, 2.]}", {"1": ["a", 2.0]}),
        ("a: &a {p: 1, q: 2}\nb: {q: 3, <<: *a}", {"a": {"p": 1, "q": 2}, "b": {"p": 1, "q": 3}}),
        ("[[0], [1, &a [2, &b [3]]], *a, *b]", [[0], [1, [2, [3]]], [2, [3]], [3]]),
        ("---\na: &n 1\nb: *n\n---\n", {"a": 1, "b": 1}),
    ],
)
def test_yaml_values_follow_the_core_schema(text, value):
    parsed = parse_yaml(text, "f")
    assert parsed == value
    assert type(parsed) is type(value)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: duplicate key 'a', first given on line 1"),
        ("a:\n\tb: 1", "line 2.*tabs"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: !!python/tuple [1]", "tag"),
        ("a: &a [*a]", r"\*a needs"),
        (" \n", "the file is empty"),
        ("- 1", "holds a list"),
        pytest.param("[" * 100_000, "nesting", id="deep"),
        pytest.param(LAUGHS, "aliases expanded", id="laughs"),
        pytest.param("a: &a 1\nb: [" + "*a, " * 1001 + "]", "more aliases", id="aliases"),
    ],
)
def test_bad_yaml_names_the_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=f"s.yaml: .*{cause}"):
        read_yaml(tmp_path / "s.yaml")


def test_an_alias_is_a_copy():
    data = parse_yaml("a: &a {p: 1}\nb: *a", "f")
    data["a"]["p"] = 2
    assert data["b"] == {"p": 1}


WORDS = st.text("abc é:#-", max_size=5)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS


@seeded
@given(st.recursive(SCALARS, lambda v: st.lists(v) | st.dictionaries(WORDS, v), max_leaves=8))
def test_dumped_data_reads_back(data):
    assert parse_yaml(yaml.safe_dump(data), "f") == data
