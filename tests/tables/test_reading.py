"""Ordinary files give the same problem as a clean one, and doubtful ones a clear error."""

import zipfile
from datetime import datetime

import pandas as pd
import pytest

from sbp import InputError, berth, qap, tugs, yard
from sbp.tables import workbook

CLEAN = (
    "ship,arrival,departure,length\n"
    "Søren,2021-03-13 08:00,2021-03-14 20:30,1200.5\n"
    "NA,2021-03-14 10:00,2021-04-02 00:00,90\n"
    "007,2021-04-01 13:15,2021-04-03 06:00,100.25\n"
)
STAYS = [line.split(",")[1:3] for line in CLEAN.splitlines()[1:]]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def essence(problem):
    ships, moments = problem.data.ships, problem.data.timeline.moments
    times = [(moments[a], moments[b]) for a, b in zip(ships.arrival, ships.departure, strict=True)]
    return ships.name, times, problem.data.scale.user(ships.length).tolist()


def with_dates(form):
    text = CLEAN
    for moment in (moment for stay in STAYS for moment in stay):
        text = text.replace(moment, '"' + datetime.fromisoformat(moment).strftime(form) + '"')
    return text


def with_durations(heading, *durations):
    text = CLEAN.replace("departure", heading)
    for (_, departure), duration in zip(STAYS, durations, strict=True):
        text = text.replace(departure, duration)
    return text


ORDINARY = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{
        repr(end): CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,,\n", ",,\n")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "spaced thousands": SEMICOLONS.replace("1200", "1\u00a0200"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "title": "Calls, spring 2021\nPrinted,today\n\n" + CLEAN,
    "index": "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    "trade names": CLEAN.replace(
        "ship,arrival,departure,length", " Vessel Name ,ETA,etd (UTC),LOA [m]"
    ),
    "date and time": CLEAN.replace("arrival,departure", "ETA date,ETA time,ETD date,ETD time")
    .replace(" 0", ",0")
    .replace(" 1", ",1")
    .replace(" 2", ",2"),
    "hours": with_durations("Dwell (h)", "36.5", "446", "40.75"),
    "h:mm": with_durations("duration", "36:30", "446:00", "1 day 16:45:00"),
    "repeat": CLEAN + CLEAN.splitlines()[2],
    **{
        form: with_dates(form)
        for form in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d.%m.%y %H:%M:%S",
            "%d-%b-%Y %H:%M",
            "%B %d, %Y %I:%M%p",
            "%Y-%m-%dT%H:%M:%S.000Z",
            "%a %d %b %Y %H:%M",
        )
    },
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(file, name):
    expected = essence(berth.read(file(CLEAN)))
    assert expected[0] == ("Søren", "NA", "007") and expected[2] == [1200.5, 90, 100.25]
    problem = berth.read(file(ORDINARY[name], "other.csv"))
    assert essence(problem) == expected
    plan = file("", "plan.csv")
    berth.solve(problem).save(plan)
    assert berth.check(problem, plan) == []


def test_the_sheet_with_the_calls_is_found(file, tmp_path):
    clean, path = berth.read(file(CLEAN)), tmp_path / "calls.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Notes")
        clean.to_frame().to_excel(book, sheet_name="Calls", startrow=2)
    assert essence(berth.read(path)) == essence(berth.read(path, sheet="Calls")) == essence(clean)
    with pytest.raises(InputError, match="Its sheets: Notes, Calls"):
        berth.read(path, sheet="Ships")


def test_offsets_are_followed_across_a_clock_change(file, tmp_path):
    calls = "arrival,departure,length\n2021-10-31T00:00+02:00,2021-10-31T02:45+02:00,5\n"
    calls += "2021-10-31T02:15+01:00,2021-10-31T05:00+01:00,5\n"
    result = berth.solve(berth.read(file(calls)))
    assert result.cost == 5
    for plan in (tmp_path / "plan.csv", tmp_path / "plan.xlsx"):
        result.save(plan)
        assert berth.check(result.problem, plan) == []


def test_ambiguous_dates_are_never_guessed_in_silence(file, caplog):
    path = file("arrival,departure,length\n01/02/2021,05/02/2021,5\n02/03/2021,04/03/2021,5\n")
    with pytest.raises(InputError, match="day_first=True or month_first=True"):
        berth.read(path)
    assert (
        berth.read(path, day_first=True).density,
        berth.read(path, month_first=True).density,
    ) == (5, 10)
    berth.read(file("arrival,departure,length\n01/02/2021,05/02/2021,5\n"))
    assert "the same either way" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("arrival;departure;length\n0;1;1.234\n", {}, "decimal=','"),
        ("ETA,ATA,ETD,LOA\n0,1,2,3\n", {}, "'ETA' and 'ATA'.*columns={'arrival': 'ETA'}"),
        ("in,out,length\n0,1,2\n", {}, "Its columns: in, out, length.*{'arrival': 'COLUMN'}"),
        (with_durations("duration", "1", "2", "3"), {}, "needs a unit"),
        (CLEAN, {"where": {"ship": "Ada"}}, "Its values: 007, NA, Søren"),
        (CLEAN.replace("100.25", "100,25"), {}, "row 4: 5 cells under 4 headers"),
        (CLEAN.replace("08:00", "08:00Z"), {}, "row 2.*UTC offset"),
        (CLEAN.replace(",90", ',"90'), {}, "quote is left open"),
        (CLEAN.replace("90", "1e30"), {}, "row 3"),
        (CLEAN.replace("90", "0.0000000000001"), {}, "too many decimals"),
        (CLEAN, {"colums": {}}, "Did you mean 'columns'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", {}, "not a text file"),
    ],
)
def test_doubt_names_its_cure(file, content, options, cause):
    with pytest.raises(InputError, match=cause):
        berth.read(file(content), **options)


def test_bad_rows_are_listed_together_or_skipped(file, caplog):
    path = file("A title\n\narrival,departure,length\n0,1,5\n" + "0,1,x\n" * 25)
    with pytest.raises(
        InputError, match=r"(?s)25 bad rows.*row 5,.*row 24,.*and 5 more.*skip_bad_rows=True"
    ):
        berth.read(path)
    assert len(berth.read(path, skip_bad_rows=True)) == 1 and "28, 29" in caplog.text


def test_minimallocs_other_headers(file, caplog):
    assert berth.read(file("id,lower,upper,size\na,0,2,4\n\nb,2,3,4\n")).density == 4
    assert berth.read(file("buffer_id,start,end,size\na,0,2,4\nb,2,3,4\n")).density == 8
    assert berth.read(file("ship,start,end,length\na,0,2,4\nb,2,3,4\n")).density == 4
    pinned = berth.read(
        file("buffer,begin,upper,size,offset,alignment,gaps\na,0,9,3,0,1,2-4\nb,0,9,3,,8,\n")
    )
    assert berth.solve(pinned).solution.tolist() == [0, 8] and "'gaps' is not used" in caplog.text


def test_port_and_qaplib_files_in_other_encodings(file, examples):
    port = (examples / "small_port.toml").read_text()
    for encoding in ("utf-8-sig", "utf-16"):
        assert tugs.Port.read(file(port.replace("\n", "\r\n").encode(encoding))) == tugs.Port.read(
            file(port)
        )
        assert qap.read(file("1\r\n4\r\n5\r\n".encode(encoding), "a.dat")).distance == 5


def test_limits_refuse_before_reading(file, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as huge:
        huge.truncate(10**11)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/sharedStrings.xml", bytes(workbook.MAX_UNPACKED_BYTES + 1))
    for path in (
        tmp_path / "huge.csv",
        tmp_path / "bomb.xlsx",
        file("arrival,departure,length\n" + "0,1,1\n" * 600_000),
    ):
        with pytest.raises(InputError, match="over"):
            berth.read(path)


@pytest.mark.parametrize(
    ("content", "options", "density"),
    [
        (
            "Arrival date,Arrival,Departure date,Departure,LOA\n"
            "2021-03-01,08:00,2021-03-01,24:00,5\n2021-03-02,09:00,2021-03-02,10:00,5\n",
            {},
            5,
        ),
        ("arrival,departure,length,\n0,5,100,late\n", {}, 100),
        ("quay;arrival;departure;length\nA;0;1;1.250\nB;0;1;7,5\n", {"where": {"quay": "A"}}, 1250),
    ],
)
def test_awkward_columns_read_and_check(file, content, options, density):
    problem, plan = berth.read(file(content), **options), file("", "plan.csv")
    berth.solve(problem).save(plan)
    assert problem.density == density and berth.check(problem, plan) == []


def test_a_plan_never_rewrites_a_doubtful_date(file):
    calls = "quay,arrival,departure,length\nA,03/01/2021,03/02/2021,100\n"
    assert berth.read(file(calls)).to_frame().arrival[0] == "03/01/2021"
    proved = berth.read(file(calls + "B,03/25/2021,03/26/2021,100\n"), where={"quay": "A"})
    assert proved.to_frame().arrival[0] == datetime(2021, 3, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Arrival day,Arrival time,duration (h),length\n1,08:00,2,100\n", "needs a date"),
        ("arrival,duration,length\n08:00,4,100\n", "needs a unit"),
        ("arrival,departure,length\n01/03 1400,02/03 1500,100\n", "row 2"),
    ],
)
def test_half_a_time_is_refused(file, content, cause):
    with pytest.raises(InputError, match=cause):
        berth.read(file(content))


def test_units_and_seconds_in_a_tug_day(file):
    day = "length (in feet),berth,berthing (s),handling (in hours),unberthing\n320,P1,1000,2.5,0:30:20\n"
    problem, plan = tugs.read(file(day)), file("", "plan.csv")
    result = tugs.solve(problem, "fat")
    result.save(plan)
    assert result.to_frame().start.tolist() == pytest.approx([15, 15 + 19 + 1000 / 60 + 150])
    assert tugs.check(problem, plan) == []


def test_text_in_a_frame_and_a_sparse_matrix(file):
    frame = pd.DataFrame({"arrival": [0], "departure": [1], "length": ["1.250"]})
    result = berth.solve(berth.Problem.from_frame(frame, decimal=","))
    assert result.cost == 1250 and berth.check(result.problem, result) == []
    path = file(";A;B;C\nA;;1,5;2\nB;1,5;;\nC;2,5;;\n")
    assert qap.read(path, file("0,1,1\n1,0,1\n1,1,0\n", "distance.csv")).flow.sum() == 7.5


def test_saving_never_replaces_the_input(file):
    with pytest.raises(InputError, match="an input file"):
        berth.solve(berth.read(path := file(CLEAN))).save(path)


def test_look_alike_names_and_a_week_of_doubtful_dates(file):
    assert len(yard.read(file("request,start,end,length\nA 1,0,1,2\nA\u00a01,1,2,3\n"))) == 1
    assert qap.read(path := file(",MILL,SAW\nmill,0,1\nsaw,2,0\n"), path).facilities == (
        "mill",
        "saw",
    )
    week = berth.read(file("arrival,departure,length\n03/02/2026,03/09/2026,5\n"))
    assert "2026-03-02 00:00 to 2026-03-09" in repr(week)
