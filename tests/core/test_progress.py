"""Progress bars in a real kernel."""

import nbclient
import nbformat

CELLS = [
    "import sbp; ships = sbp.berth.generate(60)",
    "_ = sbp.compare([ships], ['random_first_fit'], seeds=3, iterations=10, jobs=1)",
    "_ = sbp.berth.solve(ships, 'random_first_fit', target=10**6, progress=True)",
]


def test_a_saved_notebook_has_a_full_bar_or_none_and_no_widget(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    nbclient.execute(notebook)
    assert not notebook.metadata.get("widgets")
    comparing, solving = (
        [output.data for output in cell.outputs if "data" in output] for cell in notebook.cells[1:]
    )
    assert [list(bar) for bar in comparing] == [["text/plain"]]
    assert "100%" in comparing[0]["text/plain"] and solving == [{"text/plain": ""}]
