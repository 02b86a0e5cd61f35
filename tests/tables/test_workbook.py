"""Workbooks are read as they look on screen."""

import re
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from sbp import InputError, berth

CALLS = [
    ["quay", "ETA", "ETD", "LOA"],
    ["North", 0, 5, 100],
    [None, 1, 6, 200],
    ["South", 0, 5, 40],
]


@pytest.fixture
def book(tmp_path):
    def save(rows, change=lambda sheet: None):
        made = openpyxl.Workbook()
        for row in rows:
            made.active.append(row)
        change(made.active)
        made.save(path := tmp_path / "calls.xlsx")
        return path

    return save


def densities(path):
    return {quay: part.density for quay, part in berth.read(path, by="quay").items()}


def test_merged_cells_titles_and_headers(book):
    assert densities(book(CALLS, lambda s: s.merge_cells("A2:A3"))) == {"North": 300, "South": 40}
    rows = [["Calls"], ["LOA", "Arrival", None, "Departure"], [None, *["Date", "Time"] * 2]]
    rows += [[5, "2027-04-19", time(8), None, time(9)], [7, "2027-04-19", time(9), None, time(10)]]
    rows[3][3] = rows[4][3] = "2027-04-19"
    path = book(rows, lambda s: [*map(s.merge_cells, ("A1:E1", "A2:A3", "B2:C2", "D2:E2"))])
    assert berth.read(path).density == 7


def test_hidden_rows_and_sheets(book, caplog):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        old = sheet.parent.create_sheet("old", 0)
        old.sheet_state = "hidden"
        old.append(["ship", "ETA", "ETD", "LOA"])

    assert berth.read(book(CALLS, hide)).density == 340
    assert "hidden rows are read too: 3" in caplog.text and "old (hidden)" in caplog.text


@pytest.mark.parametrize("stored", ["", "0", "15"])
def test_formulas_that_were_never_computed(book, tmp_path, stored):
    path = book([["ETA", "ETD", "LOA", "clearance"], [0, 1, 150, "=C2/10"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path := tmp_path / "2.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            new.writestr(name, text.replace("<v></v>", f"<v>{stored}</v>"))
    if stored == "15":
        assert berth.read(path).calls.clearance[0] == 15
    else:
        with pytest.raises(InputError, match="recalculate, and save"):
            berth.read(path, skip_bad_rows=True)


def test_time_cells(book, caplog):
    def as_times(sheet):
        for row in sheet["A2:B4"]:
            for cell in row:
                cell.number_format = "h:mm"

    path = book([["ETA", "ETD", "LOA"], [0.5, 1, 5], [900, 1.125, 5], [0.25, 1730, 5]], as_times)
    calls = berth.read(path).calls
    assert [*calls.arrival, *calls.departure] == [720, 540, 360, 1440, 1620, 1050]
    assert "900 as 9:00" in caplog.text


def test_open_document(tmp_path, caplog):
    def cell(value, more=""):
        if value is None:
            return "<table:covered-table-cell/>"
        if isinstance(value, int) and value < 10:  # 0 to 6, as 24:00 to 30:00
            time_cell = f'office:value-type="time" office:time-value="PT{24 + value}H00M00S"'
            return f"<table:table-cell {time_cell}/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}" {more}>{text}</table:table-cell>'

    span = {"North": 'table:number-rows-spanned="2"'}
    rows = ["".join(cell(value, span.get(value, "")) for value in row) for row in CALLS]
    hidden = ["", "", "", 'table:visibility="collapse"']
    body = "".join(
        f"<table:table-row {h}>{r}</table:table-row>" for h, r in zip(hidden, rows, strict=True)
    )
    names = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(path := tmp_path / "calls.ods", "w") as ods:
        ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        ods.writestr("META-INF/manifest.xml", "<manifest/>")
        ods.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert densities(path) == {"North": 300, "South": 40} and "too: 4" in caplog.text


def test_xls(caplog):
    """Both sheets hold CALLS. The first hides its last row, and the second adds a formula."""
    path = Path(__file__).with_name("calls.xls")
    assert berth.read(path, sheet="calls", where={"quay": "North"}).density == 300
    assert "hidden rows are read too: 4" in caplog.text
    with pytest.raises(InputError, match="never computed"):
        berth.read(path, sheet="formula")


def test_plans_of_days_with_hours_past_midnight(book, sbp, tmp_path):
    rows = [["Date", "ETA", "ETD", "LOA"]]
    rows += [[datetime(2027, 4, day), time(8), timedelta(hours=27), 5] for day in (19, 20)]
    path = book([*rows, ["Total", None, None, "=SUM(D2:D3)"]])
    assert berth.read(path).calls.departure[0] == datetime(2027, 4, 20, 3)
    for plan in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        sbp("berth", path, "--by", "Date", "--output", plan)
        assert sbp("check", "berth", path, plan, "--by", "Date").exit_code == 0


def test_what_is_no_workbook_names_its_cure(file):
    for content in (b"\xd0\xcf\x11\xe0" + bytes(600), b"<html><table></table></html>"):
        with pytest.raises(InputError, match="save it as xlsx or CSV"):
            berth.read(file(content, "calls.xls"))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_errors_hidden_columns_and_1904_are_alike_in_every_format(suffix, caplog):
    """One workbook that counts its days from 1904, as LibreOffice saves it in each format."""
    path = Path(__file__).with_name(f"looks{suffix}")
    with pytest.raises(InputError, match="row 3, column 'clearance': '#DIV/0!'"):
        berth.read(path, sheet="error")
    assert berth.read(path, sheet="missing").calls.clearance.tolist() == [5, 0]
    assert "#N/A counts as an empty cell, in 'clearance'" in caplog.text
    assert berth.read(path, sheet="hidden").density == 300
    assert "hidden columns are read too: B ('arrival'), C ('departure')" in caplog.text
    calls = berth.read(path, sheet="times").calls  # 840, 27:00, 6:00 and 1730, in time cells
    assert [*calls.arrival, *calls.departure] == [520, 360, 1620, 1050]
    assert berth.read(path, sheet="dates").calls.arrival[0] == datetime(2027, 3, 1, 8, 40)


def test_strict_open_xml(book, tmp_path):
    def iso_dates(sheet):
        sheet.parent.iso_dates = True

    rows = [["ETA", "ETD", "LOA"], [datetime(2027, 3, 1, 8, 40), datetime(2027, 3, 2), 5]]
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = tmp_path / "strict.xlsx"
    with zipfile.ZipFile(book(rows, iso_dates)) as old, zipfile.ZipFile(strict, "w") as new:
        for name in old.namelist():
            text = re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", old.read(name).decode())
            new.writestr(name, text.replace("<workbook ", '<workbook conformance="strict" '))
    assert berth.read(strict).calls.arrival[0] == rows[1][0]
