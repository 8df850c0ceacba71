import pytest

from emu.results.cells import as_text, from_text


@pytest.mark.parametrize("value", ["=1+1", "+a", "-1+2", "@x", "\t1", "\r1", "-", "-inf"])
def test_a_formula_stays_text(value):
    assert as_text(value) == f"'{value}"


@pytest.mark.parametrize("value", [-1, -0.5, None, "", "-1", "+2.5", "-1e-05", "a=b"])
def test_numbers_and_plain_text_are_unchanged(value):
    assert as_text(value) is value


@pytest.mark.parametrize("value", ["=1+1", "'=1+1", "''@", "'a", "'-1", "-1", "'", ""])
def test_reading_gives_the_text_back(value):
    assert from_text(as_text(value)) == value
