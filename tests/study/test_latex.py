"""A comparison as a LaTeX table."""

import shutil
import string
import subprocess
from math import nan

import pytest

from sbp import InputError
from tests.study.cases import comparison_of

CAPTION = r"5% & 6\% of a_b, $x_1$ and \ref{a_b}"
ODD_NAMES = [
    string.punctuation,
    "[x]",
    "*",
    "Demšar--Å",
    "α ≤ 0.3",
    "港",
    "a\nb",
    ("a", 1),
    "ąð",
    7,
]


def test_the_best_of_each_row_is_bold(tmp_path):
    table = comparison_of([[100, 110], [50, 50], [nan, 7]], names=["a_1", "b & c"])
    text = table.to_latex(tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text() == text and text.startswith(r"\begin{tabular}")
    assert r"a\_1 & b \& c \\" in text
    assert r"i0 & 100 & \textbf{0.00} & 10.00 \\" in text
    assert r"i1 & 50 & \textbf{0.00} & \textbf{0.00} \\" in text
    assert r"i2 & 7 & no plan & \textbf{0.00} \\" in text
    assert r"\caption{5\% \& 6\% of a\_b, $x_1$ and \ref{a_b}}" in table.to_latex(caption=CAPTION)
    with pytest.raises(InputError, match="needs a caption"):
        table.to_latex(label="tab:x")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_it_compiles_and_fits_the_page(tmp_path):
    long_names = [f"a method with a long name, {k}" for k in range(10)]
    tables = [
        comparison_of([range(100, 100 + 30 * count, 30)] * 20, names=long_names).to_latex(
            caption="Wide."
        )
        for count in (1, 2, 3, 5, 10)
    ]
    tables.append(comparison_of([[-5, nan]]).to_latex(caption=CAPTION, label="tab:x"))
    for name in ODD_NAMES:
        odd = comparison_of([[1, 2]], names=[name, "b"])
        odd.runs["instance"] = [name, name]
        tables.append(odd.to_latex())
    body = "\n\n\\noindent".join(tables)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}\noindent"
    (tmp_path / "paper.tex").write_text(start + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace", check=False)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
