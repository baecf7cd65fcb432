import openpyxl
import pytest
import xlwt

from scorecard import InputError, read_table


def xlsx(path, **far):
    book = openpyxl.Workbook()
    for row in (["age", "bad"], [30, 0], [40, 1]):
        book.active.append(row)
    for sheet, cell in far.items():
        (book[sheet] if sheet in book else book.create_sheet(sheet))[cell] = "note"
    book.save(path)
    return path


@pytest.mark.parametrize("cell", ["XFD1048576", "CV1000000", "XFD300", "A1048576"])
def test_a_far_off_cell_is_refused_by_its_sheet(tmp_path, cell):
    with pytest.raises(InputError, match=r"Sheet 'Sheet' of .*a\.xlsx has a cell far from"):
        read_table(xlsx(tmp_path / "a.xlsx", Sheet=cell))


def test_another_sheet_can_still_be_named(tmp_path):
    assert read_table(xlsx(tmp_path / "a.xlsx", notes="XFD1048576"), sheet="Sheet").shape == (2, 2)


def test_a_format_that_is_loaded_whole(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("loans")
    sheet.write(0, 0, "age")
    sheet.write(65535, 255, "note")
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match="has a cell far from"):
        read_table(tmp_path / "a.xls")
