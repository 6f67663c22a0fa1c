"""`--set`, and the place given for each setting."""

import pytest

from trl_assess.errors import InputError
from trl_assess.spec.document import Document
from trl_assess.spec.overrides import parse_assignments

TEXT = """\
format = 1
[catch]
file = "catch.csv"  # assumed = 1
assumed = 853
[parameters.m]
prior = { distribution = "normal", mean = 0.7, sd = 0.1 }
"""


@pytest.fixture
def document(workdir):
    (workdir / "spec.toml").write_text(TEXT)
    return Document.read(workdir / "spec.toml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1", 1),
        ("0.15", 0.15),
        ("1e-3", 0.001),
        ("false", False),
        ('"1"', "1"),
        ('["a", "b"]', ["a", "b"]),
        ("{ start = 1 }", {"start": 1}),
        ("estimate", "estimate"),
        ("../my data/a=b.csv", "../my data/a=b.csv"),
        (r"C:\data\new.csv", r"C:\data\new.csv"),
        ("2010.csv", "2010.csv"),
    ],
)
def test_a_value_is_toml_or_else_a_bare_string(text, value):
    parsed = parse_assignments([f"a.b={text}"])["a.b"]
    assert parsed == value and type(parsed) is type(value)


@pytest.mark.parametrize("text", ["a", "a=", "=1", "a..b=1"])
def test_malformed_assignment(text):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_assignments([text])


def test_the_last_assignment_wins(document):
    given = ["catch.assumed=1", "catch={assumed=2}", "catch.assumed=3"]
    assert document.override(parse_assignments(given), "--set").content["catch"]["assumed"] == 3


def test_an_override_keeps_its_neighbours_and_the_original(document):
    changed = document.override({"catch": {"assumed": 700}}, "--set")
    assert changed.content["catch"] == {"file": "catch.csv", "assumed": 700}
    assert document.content["catch"]["assumed"] == 853


@pytest.mark.parametrize("unset", ["none", None])
def test_none_removes_a_key(document, unset):
    assert "assumed" not in document.override({"catch.assumed": unset}, "--set").content["catch"]


def test_a_prior_is_replaced_whole(document):
    prior = {"distribution": "gamma", "shape": 2, "rate": 3}
    changed = document.override({"parameters.m.prior": prior}, "--set")
    assert changed.content["parameters"]["m"]["prior"] == prior


def test_a_value_has_no_keys_inside(document):
    with pytest.raises(InputError, match="`assumed` is a value"):
        document.override({"catch.assumed.x": 1}, "--set")


def test_a_key_is_located_where_it_was_last_set(document):
    assert document.locate("catch.assumed") == "spec.toml, line 4, catch.assumed"
    assert "line 6" in document.locate("parameters.m.prior.sd")
    changed = document.override({"catch.assumed": 1}, "--set")
    assert changed.locate("catch.assumed") == "--set catch.assumed"


def test_a_spec_saved_on_windows_reads_the_same(document, workdir):
    (workdir / "windows.toml").write_text(TEXT, encoding="utf-8-sig", newline="\r\n")
    assert Document.read(workdir / "windows.toml").content == document.content
