"""`make browser`: open the pages to hand out from disk, point at a ship, and print them."""

import re

import pandas as pd
import pytest

from sbp import berth, datasets, tugs
from sbp.core.paths import ROOT

NAMES = [
    "<img src=x onerror=alert(1)>",
    'Björk & "Ñandú" $1$',
    "</svg></title><h1>Tall</h1>",
    "THE VERY LONG NAME OF A SHIP THAT GOES ON " * 3,
    "W" * 90,
]
PAPERS = {"A4": (842, 595), "A3": (1191, 842)}  # points, on its side
TOO_WIDE = """() => [...document.querySelectorAll('table, svg, p')]
  .filter(part => part.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
  .map(part => part.outerHTML.slice(0, 200))"""
TEXTS_THAT_MEET = """svg => {
  const boxes = [...svg.querySelectorAll('text')].map(text => [text, text.getBoundingClientRect()]);
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  return boxes.flatMap(([one, a], k) => boxes.slice(k + 1)
    .filter(([, b]) => shared(a, b, 'left', 'right') > 3 && shared(a, b, 'top', 'bottom') > 3)
    .map(([other]) => [one.textContent, other.textContent]));
}"""


@pytest.fixture(scope="module")
def results():
    calls = pd.read_csv(datasets.example("monday.csv"))
    calls.loc[10 : 9 + len(NAMES), "ship"] = NAMES
    rules = {
        "wharf_length": 1100,
        "wait": True,
        "changeover": 1,
        "tides": datasets.example("tides.csv"),
    }
    plan = berth.solve(berth.Problem.from_frame(calls, **rules), iterations=20_000)
    port = tugs.Port.read(datasets.example("estuary_port.toml")).with_more_tugs({5200: 2})
    day = tugs.Problem.from_frame(plan.to_frame(), port=port, keep_stays=True)
    return {"berths": plan, "tugs": tugs.solve(day, iterations=20_000)}


@pytest.mark.parametrize("kind", ["berths", "tugs"])
def test_the_page_to_hand_out(page, results, kind, tmp_path):
    path = tmp_path / "plan.html"
    results[kind].save(path)
    page.context.set_offline(True)
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("dialog", lambda dialog: events.append(dialog.message))
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    assert events == [path.as_uri()] and page.locator("h1").count() == 1
    assert all(name.strip() in page.inner_text("body") for name in NAMES)
    for chart in page.locator("svg").all():
        assert chart.evaluate(TEXTS_THAT_MEET) == []
    page.locator(".spot").nth(11).hover()
    assert page.locator(".spot:hover title").text_content().startswith(NAMES[1] + "\n")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 1054, "height": 700})  # A4, less its margins
    assert page.evaluate(TOO_WIDE) == []
    for paper, size in PAPERS.items():
        printed = ROOT / "report" / "browser" / f"{kind} {paper}.pdf"
        document = page.pdf(path=printed, format=paper, landscape=True)
        sheets = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", document)
        assert 2 <= len(sheets) <= 24
        assert all([*map(float, sheet)] == pytest.approx(size, abs=2) for sheet in sheets)
