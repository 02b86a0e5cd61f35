"""The page to hand out, for berths and for tugs, as its HTML says it. tests/browser/ prints it."""

import datetime
import json
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

from sbp import InputError, berth, tugs

ODD = [
    "<script>alert(1)</script>",
    'Øresund & "Çà" $x$',
    "</title></svg><b>",
    "海 " + "long " * 30 + "end",
]


class Read(HTMLParser):
    """A page's tags, the texts that show on pointing, those of its charts, and its tables by heading."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.tips, self.drawn, self.rows, self.open = set(), [], [], {}, ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.open = tag
        for name, value in attributes:
            assert not name.startswith("on") and (
                name[-3:] not in ("src", "ref") or value[0] == "#"
            )
        if tag == "tr":
            self.section.append([])
        if tag in ("td", "th"):
            self.section[-1].append("")

    def handle_endtag(self, tag):
        self.open = ""

    def handle_data(self, text):
        if self.open in ("h2", "h4"):
            self.section = self.rows[text] = []
        elif self.open in ("td", "th"):
            self.section[-1][-1] += text
        elif self.open in ("title", "text"):
            (self.tips if self.open == "title" else self.drawn).append(text)


def page_of(result, tmp_path):
    result.save(tmp_path / "plan.html")
    return Read((tmp_path / "plan.html").read_text(encoding="utf-8"))


def calls(*rows):
    frame = pd.DataFrame(rows, columns=["ship", "arrival", "departure", "length"])
    for name in ("arrival", "departure"):
        frame[name] = pd.Timestamp("2026-03-02") + pd.to_timedelta(frame[name], "h")
    return frame


def test_why_ships_wait_and_what_changed(tmp_path):
    tides = calls(("", 0, 2, 0), ("", 12, 14, 0), ("", 24, 99, 0)).assign(ship="Deep")
    rules = {"wharf_length": 100, "wait": True, "changeover": 1}
    rules["tides"] = tides.rename(columns={"arrival": "from", "departure": "to"}).drop(
        columns="length"
    )
    ships = ("First", 1, 6, 90), ("Deep", 3, 8, 90), ("Last", 4, 5, 90), ("Gone", 40, 41, 90)
    plan = berth.solve(berth.Problem.from_frame(calls(*ships), **rules), "fcfs")
    page = page_of(plan, tmp_path)
    assert [row[-2:] for row in page.rows["Who waits, and why"][1:]] == [
        [
            "16 h",
            "for First (Mon 2 Mar 06:00) to leave, and the changeover; then for the tide; "
            "then at its berth, from Mon 2 Mar 17:00, for the tide to leave",
        ],
        ["21 h", "for Deep (Tue 3 Mar 00:00) to leave, and the changeover"],
    ]
    moves = [row[:3] for row in page.rows["Movements"] if row[0] != "time"]
    assert moves[:3] == [
        ["Monday 2 March 2026"],
        ["01:00", "in", "First"],
        ["06:00", "out", "First"],
    ]
    assert "berths Mon 2 Mar 12:00\nleaves Tue 3 Mar 00:00" in page.tips[2]
    assert {"window of tide", "changeover", "\xa0Tue 3 Mar", "First", "Gone"} <= {*page.drawn}
    assert "What changed since the last plan" not in page.rows
    assert "4 calls. Waiting" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    news = berth.Problem.from_frame(calls(*ships[:3], ("New", 50, 55, 90)), **rules)
    revised = berth.replan(news, plan, now="2026-03-02 02:00", iterations=1000)
    changes = page_of(revised, tmp_path).rows["What changed since the last plan"]
    assert [row[:2] for row in changes[1:]] == [
        ["Last", "retimed"],
        ["New", "new"],
        ["Gone", "cancelled"],
    ]
    assert Read(revised._repr_html_().partition("</table>")[2]).rows["Who waits, and why"]


def test_names_stay_text_from_calls_to_job_sheets(sbp, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls(*[(name, 2 + k, 9 + k, 150) for k, name in enumerate(ODD)], ("Speck", 3, 3.1, 5)).to_csv(
        "calls.csv", index=False
    )
    rules = "--wharf-length", 320, "--wait", "--changeover", 0.25
    outputs = "--output", "plan.xlsx", "--report", "berths.html", "--lateness", 1, "--json"
    done = sbp("berth", "calls.csv", *rules, "--iterations", 100, *outputs)
    assert json.loads(done.stdout)["further_delay"] > 0
    port = "--port", examples / "estuary_port.toml", "--iterations", 2000
    outputs = "--output", "tugs.csv", "--report", "tugs.html", "--berth-output", "retimed.xlsx"
    assert sbp("tugs", "plan.xlsx", *port, *outputs).exit_code == 0
    assert sbp("check", "berth", "calls.csv", "retimed.xlsx", *rules).exit_code == 0
    for name in ("plan", "retimed"):
        heads = [cell.value for cell in openpyxl.load_workbook(f"{name}.xlsx").active[1]]
        assert heads[:4] == ["ship", "position", "berthing_time", "leaving_time"]
    for name in ("berths", "tugs"):
        html = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        page = Read(html)
        assert "script" not in page.tags and "://" not in html
        assert (
            f"Issued {datetime.date.today():%Y-%m}" in html
            and "Monday 2 March 2026" in page.tips[0]
        )
        assert {tip.split("\n")[0] for tip in page.tips} >= {*ODD, "Speck"}
        assert {cell for row in page.rows["Movements"] for cell in row} >= {*ODD}
        assert "Speck</bdi>" in html  # its box is too small, so the key names it
    sheets = {}
    for row in page.rows["Job sheets"]:
        if len(row) == 1:
            sheet = sheets[row[0].split(",")[0]] = []
        elif row[0] != "leave base":
            sheet.append((row[1][-5:], row[3]))
    plan = pd.read_csv("tugs.csv").sort_values("start")
    assert sheets == {
        tug: [*zip(own.start.str[11:16], own.ship, strict=True)] for tug, own in plan.groupby("tug")
    }


def test_why_a_move_is_late_and_what_a_replan_changed(examples, tmp_path):
    port = tugs.Port.read(examples / "estuary_port.toml").with_more_tugs(
        {3000: 0, 4400: 0, "Skua-2": 0}
    )
    plan = calls(("Alder", 2, 8, 90), ("Birch", 8, 12, 90), ("Cedar", 20, 22, 90)).assign(
        position=0
    )
    result = tugs.solve(tugs.Problem.from_frame(plan, port=port, keep_stays=True))
    assert [row[-2:] for row in page_of(result, tmp_path).rows["Who waits, and why"][1:]] == [
        ["1 h", "for tug Skua-1, busy with the unberthing of Alder"],
        ["1 h", "to keep its stay, as it came in late"],
    ]
    later = tugs.Problem.from_frame(plan[:2], port=port)
    revised = tugs.replan(later, result, now="2026-03-02 10:00")
    changes = page_of(revised, tmp_path).rows["What changed since the last plan"]
    assert changes[1][:4] == ["Birch", "unberthing", "Mon 2 Mar 12:00", "Mon 2 Mar 13:00"]
    assert "Cancelled: Cedar." in revised._repr_html_()
    ax = result.plot(window=("2026-03-02 07:00", "2026-03-02 10:00"))
    assert ax.get_xlim() == (420, 600) and [text.get_text() for text in ax.texts] == [
        "Alder",
        "Birch",
    ]
    with pytest.raises(InputError, match="window must be a date-time"):
        result.plot(window=("soon", "later"))


@pytest.mark.parametrize("package", [berth, tugs])
def test_plans_with_bare_numbers_have_a_page_too(package, tmp_path):
    result = package.solve(package.generate(5), iterations=100)
    assert len(page_of(result, tmp_path).rows["Movements"]) == 11


def test_a_ship_keeps_its_colour_whatever_its_row():
    ships = ("A", 0, 5, 90), ("B", 1, 6, 150), ("C", 2, 7, 250), ("D", 3, 8, 160)

    def fills(*rows):
        ax = berth.solve(berth.Problem.from_frame(calls(*rows)), iterations=10).plot()
        shapes = next(own for own in ax.collections if len(own.get_paths()) == len(rows))
        return [tuple(colour) for colour in shapes.get_facecolors()]

    a, b, c, d = fills(*ships)
    assert len({a, b, c}) == 3 and b == d and fills(*ships[2:]) == [c, d]


def test_many_quays_make_pages(sbp, tmp_path, caplog):
    calls(*[(f"S{k}", 0, 5, 90) for k in range(7)]).to_csv(tmp_path / "calls.csv", index=False)
    pd.DataFrame({"quay": [*"ABCDEFG"], "length": 100}).to_csv(tmp_path / "quays.csv", index=False)
    command = "berth", tmp_path / "calls.csv", "--quays", tmp_path / "quays.csv", "--method", "fcfs"
    sbp(*command, "--plot", tmp_path / "plan.svg")
    assert "2 pages" in caplog.text and "ships at G" in (tmp_path / "plan-2.svg").read_text()
    sbp(*command, "--plot", tmp_path / "plan.pdf")
    assert b"/Count 2" in (tmp_path / "plan.pdf").read_bytes()
