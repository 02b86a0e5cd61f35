"""Dates and times of day, wherever and however a sheet writes them."""

import ast
import re
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbp import InputError, berth, tugs, yard

STAYS = [
    (datetime(2027, 4, 19, 8, 30), datetime(2027, 4, 19, 17)),
    (datetime(2027, 4, 20, 22), datetime(2027, 4, 21, 6, 15)),
    (datetime(2027, 4, 20, 12), datetime(2027, 4, 20, 23, 45)),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%Y%m%d", "%Y-%m-%d 00:00:00"]
CLOCKS = ["%H:%M", "%H%M", "%I:%M %p", "%H:%M LT", "%H%M hrs", "%H.%M Uhr", "%Hh%M", "%H:%M:%S"]
BARE = {  # half past eight, with nothing to show that it is a time of day
    "830": lambda t: 100 * t.hour + t.minute,
    "8.3": lambda t: round(t.hour + t.minute / 100, 2),
    "8.5": lambda t: t.hour + t.minute / 60,
    "0.354": lambda t: (t.hour + t.minute / 60) / 24,
}
# Each layout: its header, and its cells, as the arrival's and the departure's date and clock.
LAYOUTS = {
    "ETA date,ETA time,ETD date,ETD time": "ad,ac,dd,dc",
    "ETA,Time,ETD,Time": "ad,ac,dd,dc",
    "Time,ETA,Time,ETD": "ac,ad,dc,dd",
    "ETA,ETD,Time,Time": "ad,dd,ac,dc",
    "ETA,,ETD,": "ad,ac,dd,dc",
    "Date,ETA,Date,ETD": "ad,ac,dd,dc",
    "ETA,Date,ETD,Date": "ac,ad,dc,dd",
    "Arrival date,ETA,Departure date,ETD": "ad,ac,dd,dc",
    "Arrival,Arr time,Departure,Dep time": "ad,ac,dd,dc",
    "ETA,Godzina,ETD,Godzina": "ad,ac,dd,dc",
    "Date,Arrival,Departure": "ad,ac,dc",
    "Call date,Arrival,Departure": "ad,ac,dc",
    "Päivä,ETA,ETD": "ad,ac,dc",
    "Berthing date,ETB,Sailing date,ETD": "ad,ac,dd,dc",
    "Arrival,,Departure,\n,,Date,Time,Date,Time\n,m,dd/mm/yy,hh:mm,dd/mm/yy,hh:mm": "ad,ac,dd,dc",
    "Arrival,Departure,Date": "ac,dc,ad",
    "Arrival date,Arrival time,Departure time": "ad,ac,dc",
    "Arrival,,Departure,\n,,Date,Time,Date,Time": "ad,ac,dd,dc",
    "eta_date,eta_time,ata_date,ata_time,etd_date,etd_time,atd_date,atd_time": "ad,ac,ad,ac,dd,dc,dd,dc",
    "ETA,Time,ATA,Time,ETD,Time,ATD,Time": "ad,ac,ad,ac,dd,dc,dd,dc",
    "ATA,Time,ETA,Time,ETD,Time,ATD,Time": "ad,ac,ad,ac,dd,dc,dd,dc",
}


def stays_of(problem):
    return list(zip(problem.calls.arrival, problem.calls.departure, strict=True))


def sheet(header, order, date, clock):
    lines = [f"ship,LOA,{header}"]
    for k, (a, d) in enumerate(STAYS):
        cells = {
            "ad": f"{a:{date}}",
            "ac": f"{a:{clock}}",
            "dd": f"{d:{date}}",
            "dc": f"{d:{clock}}",
        }
        lines.append(",".join([f"S{k}", "100", *(cells[name] for name in order.split(","))]))
    return "\n".join(lines) + "\n"


def read_as_advised(path):
    """Take the first cure that each error suggests."""
    options = {}
    for _ in range(3):
        try:
            return berth.read(path, **options)
        except InputError as error:
            if advice := re.search(r"columns=(.*)$", str(error)):
                options["columns"] = ast.literal_eval(advice[1])
            elif "skip_bad_rows=True" in str(error):
                options["skip_bad_rows"] = True
            else:
                raise
    raise AssertionError(f"{options} did not cure it")


@settings(max_examples=400)
@given(*map(st.sampled_from, (list(LAYOUTS), DATES, CLOCKS)), st.booleans())
def test_every_layout_is_read_rightly_at_once_or_by_its_errors_advice(
    file, header, date, clock, bad
):
    text = sheet(header, LAYOUTS[header], date, clock)
    text += text.splitlines()[-1].replace("S2,100", "S3,unknown") * bad
    problem = read_as_advised(file(text))
    assert stays_of(problem) == STAYS
    berth.solve(problem, iterations=1).save(plan := file("", "plan.csv"))
    assert berth.check(problem, plan) == []


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y - %H:%M",
        "%d/%m/%Y-%H:%M",
        "%Y-%m-%d \u2013 %H:%M",
        "%d.%m.%Y %H:%M Uhr",
        "%Y-%m-%d %H:%M LT",
        "%d/%m/%Y %H%M hrs",
        "%d/%m/%Y -%H:%M",
        "%d.%m.%Y/%H%M",
        "%Y-%m-%d-%H.%M.%S",
        "%d%b%y %H%M L.T.",
        "%H:%M %d/%m/%Y",
        "Mo. %d.%m.%Y (%H:%M)",
        "%Y%m%d%H%M.0",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H%M",
        "serial",
    ],
)
def test_moments_as_people_type_them(file, form):
    def text(moment):
        days = (moment - datetime(1899, 12, 30)) / timedelta(1)
        return f"{days:.4f}" if form == "serial" else f"{moment:{form}}"

    rows = "".join(f"{text(a)},{text(d)},5\n" for a, d in STAYS)
    assert stays_of(berth.read(file("arrival,departure,length\n" + rows))) == STAYS


@pytest.mark.parametrize("form", BARE.values(), ids=BARE)
def test_bare_numbers_beside_a_date(file, form):
    for header, row in (
        ("Call date,ETA,ETD", "{0:%F},{1},{3}"),
        ("ETA,Time,ETD,Time", "{0:%F},{1},{2:%F},{3}"),
    ):
        rows = "".join(row.format(a, form(a), d, form(d)) + ",5\n" for a, d in STAYS)
        assert stays_of(berth.read(file(f"{header},LOA\n{rows}"))) == STAYS


@pytest.mark.parametrize("end", ["06:15 +1", "0615", "21/04/2027 06:15"])
def test_an_end_that_says_its_day(file, end):
    calls = f"Date,ETA,ETD,LOA\n19/04/2027,08:30,17:00,5\n20/04/2027,22:00,{end},5\n"
    assert stays_of(berth.read(file(calls))) == STAYS[:2]


@pytest.mark.parametrize(
    ("calls", "stay"),
    [
        ("arrival,departure,LOA,date\n100,230,5,2027-04-19", (100, 230)),
        ("arrival,departure,LOA\n0010,0075,5", (10, 75)),
        ("lower,upper,size\n20010101,20010102,5", (20010101, 20010102)),
        ("ETA,ETD,Hours,LOA\n2027-04-19,2027-04-24,120,5", (19, 24)),
        ("ETA,Time in port,ETD,Waiting time,LOA\n2027-04-19,12:00,2027-04-24,02:00,5", (19, 24)),
    ],
)
def test_what_only_looks_like_a_time_of_day(file, calls, stay):
    dated = calls.startswith("ETA")
    assert stays_of(berth.read(file(calls))) == [
        tuple(datetime(2027, 4, day) for day in stay) if dated else stay
    ]


def test_past_midnight_with_a_notice(file, caplog):
    calls = "arrival,departure,length\n22:00,0200,5\n23:00,25:30,5\n"
    assert stays_of(berth.read(file(calls))) == [(1320, 1560), (1380, 1530)]
    assert "next day in rows 2." in caplog.text
    calls = "arrival,departure,length\n2027-04-20 22:00,06:15,5\n2027-04-20 22:00,30:15,5\n"
    assert stays_of(berth.read(file(calls))) == [STAYS[1]] * 2


def test_a_date_written_once_for_its_day_even_when_rows_are_selected(file):
    calls = "Date,quay,ETA,ETD,LOA\n2027-04-19,A,08:30,17:00,5\n"
    calls += "2027-04-20,B,01:00,02:00,5\n,A,22:00,06:15,5\n"
    for text in (calls, calls.replace(":", "").replace("Date", "Arrival date")):
        assert stays_of(berth.read(file(text), where={"quay": "A"})) == STAYS[:2]


def test_dates_that_are_not_used_are_named(file, caplog):
    berth.read(file("ETA,ETD,LOA,Tide\n2027-04-19,2027-04-20,5,08:10\n"))
    assert "not used: 'Tide'" in caplog.text
    for name, first, second in (("Day", "Mon", "Tue"), ("Call date", "19-Apr", "20-Apr")):
        with pytest.raises(InputError, match="needs a date with its year"):
            berth.read(file(f"{name},ETA,ETD,LOA\n{first},08:00,17:00,5\n{second},08:00,17:00,5"))


@pytest.mark.parametrize(
    "rows",
    [
        "Monday,,\n08:00,17:00,5\nTuesday,,\n08:00,17:00,5\n",
        "2027-04-19 08:00,2027-04-19 09:00,5\n" + "19 avril 2027 08:00,2027-04-20 09:00,5\n" * 2,
        "08:00,09:00,5\n" * 20 + "08:00*,09:00,5\nca. 08:00,09:00,5\n",
        "1,2,5\n" + "9,3,5\n" * 3,
    ],
)
def test_skipping_is_not_advised_where_it_would_lose_what_the_rows_say(file, rows):
    with pytest.raises(InputError) as error:
        berth.read(file("ETA,ETD,LOA\n" + rows))
    assert "bad rows" in str(error.value) and "skip_bad_rows" not in str(error.value)


def test_the_unit_of_a_duration(file):
    path = file("ETA,Pobyt,LOA\n2027-04-19 08:30,8.5,5\n")
    with pytest.raises(InputError, match="`duration_unit`"):
        berth.read(path, columns={"duration": "Pobyt"})
    problem = berth.read(path, columns={"duration": "Pobyt"}, duration_unit="hours")
    assert stays_of(problem) == STAYS[:1] and berth.check(problem, berth.solve(problem)) == []


def test_yards_tugs_and_frames_too(file, caplog):
    stairs = "Date,request,start,end,length\n2027-04-19,A,2200,0200,5\n2027-04-20,A,0200,0400,6\n"
    assert yard.read(file(stairs)).stairs.end.tolist() == [datetime(2027, 4, 20, h) for h in (2, 4)]
    day = "length,berth,berthing,handling,unberthing,ETA\n180,P1,30,240,25,"
    assert tugs.read(file(day + "0830")).operations.ready[0] == 510
    assert tugs.read(file(day + "830")).operations.ready[0] == 830 and "8:30" in caplog.text
    text = sheet("ETA,Time,ETD,Time", "ad,ac,dd,dc", DATES[0], "%H%M")
    assert stays_of(berth.Problem.from_frame(pd.read_csv(file(text)))) == STAYS
