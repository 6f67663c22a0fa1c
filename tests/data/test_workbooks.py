"""Excel workbooks, and what they can hide."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from data_helpers import SURVEY, read, refusal, rows
from openpyxl.styles import Font

from trl_assess.data import limits

RIGHT = [[2008, 1.234, 0], [2009, 980, 12]]


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    sheet.title = "Landings"
    for row in (["Catches"], ["Year", "Divers (t)", "Trawl"], RIGHT[0], ["2009", "980", 12]):
        sheet.append(row)
    sheet.append(["Total", "=SUM(B3:B4)", "=SUM(C3:C4)"])
    return sheet


def saved(sheet, old=b"", new=b""):
    """The workbook's bytes, with a change to its XML that openpyxl cannot make."""
    plain, changed = io.BytesIO(), io.BytesIO()
    sheet.parent.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w", 8) as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            target.writestr(name, xml.replace(old, new))
    return changed.getvalue()


def test_the_sheet_is_named_or_else_the_only_one_that_fits(sheet):
    sheet.parent.create_sheet("Read me", 0).append(["Kept by the survey team"])
    assert rows(read(saved(sheet))) == RIGHT
    sheet.parent.copy_worksheet(sheet)["C4"] = 13
    assert "which sheet" in refusal(saved(sheet))
    assert rows(read(saved(sheet), sheet="landings copy"))[1] == [2009, 980, 13]
    assert "no sheet `Landing`" in refusal(saved(sheet), sheet="Landing")


def test_a_formula_gives_its_stored_value(sheet):
    sheet["C4"] = "=3*4"
    assert rows(read(saved(sheet, b"3*4</f><v>", b"3*4</f><v>12"))) == RIGHT
    assert "no stored value" in refusal(saved(sheet, b"3*4</f><v>", b"3*4</f><v>0"))


def test_a_wrong_declared_size_loses_no_rows(sheet):
    assert rows(read(saved(sheet, b"A1:C5", b"A1:C3"))) == RIGHT


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=3*4", "no stored value"),
        ("#DIV/0!", "#DIV/0!"),
        (datetime.date(2009, 1, 2), "date"),
        (True, "not a number"),
    ],
)
def test_an_unusable_cell_is_named(sheet, value, cause):
    sheet["C4"] = value
    message = refusal(saved(sheet))
    assert "sheet Landings, cell C4" in message and cause in message


def test_merged_and_struck_cells_are_refused(sheet):
    sheet.merge_cells("C3:C4")
    sheet["B3"].font = Font(strike=True)
    message = refusal(saved(sheet))
    assert "merged" in message and "struck" in message


def test_hidden_cells_are_read_with_a_warning(sheet):
    sheet["B3"] = 900
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True
    row, column = read(saved(sheet)).warnings[:2]
    assert "row 3" in row and "`Trawl` is hidden" in column


def test_a_cell_shown_as_a_percentage_is_scaled_once():
    sheet = openpyxl.Workbook().active
    sheet.append(["year", "age1", "CV (%)"])
    sheet.append([2009, 4, 0.25])
    sheet["C2"].number_format = "0%"
    assert rows(read(saved(sheet), SURVEY)) == [[2009, 4, 1]]


def test_damaged_and_swollen_workbooks(sheet):
    assert "damaged" in refusal(saved(sheet)[:900])
    assert "unpacks" in refusal(saved(sheet, b"Catches", b" " * limits.UNPACKED_BYTES))
