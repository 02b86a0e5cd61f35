"""One small assignment problem, in the forms in which people and programs save matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sbp import InputError, qap

FLOW = np.array([[0, 4, 1], [2, 0, 3], [0, 6, 0]])
DISTANCE = np.array([[0, 2, 7], [2, 0, 5], [7, 5, 0]])
NAMES = ["A", "B", "C"]


def labelled(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES)


def with_totals(matrix, name):
    frame = labelled(matrix).assign(**{name: matrix.sum(axis=1)})
    return pd.concat([frame, frame.sum().to_frame(name).T])


def as_pairs(matrix):
    pairs = labelled(matrix).stack().rename_axis(["from", "to"]).reset_index(name="value")
    return pairs[pairs.value > 0].reset_index(drop=True)


WRITERS = {
    "pandas": lambda m, path: pd.DataFrame(m).to_csv(path),
    "pandas, no index": lambda m, path: pd.DataFrame(m).to_csv(path, index=False),
    "header only": lambda m, path: labelled(m).to_csv(path, index=False),
    "index only": lambda m, path: labelled(m).to_csv(path, header=False),
    "no corner": lambda m, path: labelled(m).to_csv(path, index_label=False),
    "savetxt": lambda m, path: np.savetxt(path, m),
    "savetxt, header": lambda m, path: np.savetxt(path, m, delimiter=",", header="A,B,C"),
    "savetxt, title": lambda m, path: np.savetxt(path, m, "%d", header="a title"),
    "dashes": lambda m, path: np.savetxt(path, np.where(np.eye(3), "-", m.astype(str)), "%s", ","),
    "totals": lambda m, path: with_totals(m, "Total").to_csv(path),
    "totals, no index": lambda m, path: with_totals(m, "Total").to_csv(path, index=False),
    "margins": lambda m, path: with_totals(m, "All").to_csv(path),
    "totals by their sums": lambda m, path: with_totals(m, "Razem").to_csv(path),
    "totals with no name": lambda m, path: with_totals(m, "").to_csv(path),
    "pandas, no header": lambda m, path: pd.DataFrame(m).to_csv(path, header=False),
    "numbered header": lambda m, path: pd.DataFrame(m, columns=[7, 12, 9]).to_csv(
        path, index=False
    ),
    "printed": lambda m, path: labelled(m).to_string(path),
    "stacked": lambda m, path: labelled(m).stack().to_csv(path),
    "savetxt, footer": lambda m, path: np.savetxt(path, m, footer="end"),
    "nan diagonal": lambda m, path: np.savetxt(path, np.where(np.eye(3), np.nan, m)),
    "remarks": lambda m, path: labelled(m).assign(Notes=["new", "", ""]).to_csv(path),
    "pairs": lambda m, path: as_pairs(m).to_csv(path, index=False),
    "bare pairs": lambda m, path: as_pairs(m).to_csv(path, index=False, header=False),
}


@pytest.mark.parametrize("form", WRITERS)
def test_forms_of_a_matrix(tmp_path, form):
    paths = tmp_path / "flow.csv", tmp_path / "distance.csv"
    for matrix, path in zip((FLOW, DISTANCE), paths, strict=True):
        WRITERS[form](matrix, path)
    problem = qap.read(*paths)
    assert np.array_equal(problem.flow, FLOW) and np.array_equal(problem.distance, DISTANCE)


@pytest.mark.parametrize(
    "text",
    [
        "0\n2,0\n7,5,0\n",
        "2\n7,5\n",
        ",2,7\n,,5\n",
        ",A,B\nB,2\nC,7,5\n",
        ",B,C\nA,2,7\nB,,5\n",
        "from_room,to_room,m\n1,2,2\n1,3,7\n2,3,5\n",
        "0,2,7\n,0,5\n,,0\n",
        "0,2,7\n0,5\n0\n",
        "0,2,7\n0,0,5\n0,0,0\n",
        ",A,B,C\nA,-\nB,2,-\nC,7,5,-\n",
        ",A,B,C\nA,,2,7\nB,,,5\nC,,,\n",
        "origin,destination,km\nA,B,2\nC,A,7\nB,C,5\n",
    ],
)
def test_distances_given_one_way(file, caplog, text):
    problem = qap.read(file("0,1\n1,0\n", "flow.csv"), file(text))
    assert np.array_equal(problem.distance, DISTANCE) and "both ways" in caplog.text


def test_the_value_among_the_columns_of_pairs(file):
    both = file("from,to,distance,flow\nA,B,2,4\nA,C,7,1\nB,C,5,3\n")
    problem = qap.read(both, both)
    assert np.array_equal(problem.flow, np.triu(FLOW))
    assert np.array_equal(problem.distance, DISTANCE)
    with pytest.raises(InputError, match="which column holds the flow"):
        qap.read(file("from,to,pallets,cost\nA,B,2,4\n", "flow.csv"), both)


def test_a_missing_distance_is_never_zero(file):
    for text in ("from,to,value\nA,B,2\nB,C,5\n", "0,2,7\n2,0,\n7,5,0\n"):
        with pytest.raises(InputError, match=r"A to C|row 2"):
            qap.read(file("0,1\n1,0\n", "flow.csv"), file(text))


@pytest.mark.parametrize(
    "form", ["3\n{}\n60\n", "3 60 58\n{}", "3 60\n{}", "3\n60\n{}", "# a\n3\n{}\nOptimum: 60"]
)
def test_a_dat_file_with_its_optimum(file, form):
    rows = "\n".join(" ".join(map(str, row)) for row in (*FLOW, *DISTANCE))
    problem = qap.read(file(form.format(rows), "a.dat"))
    assert np.array_equal(problem.flow, FLOW) and np.array_equal(problem.distance, DISTANCE)
    with pytest.raises(InputError, match="too long"):
        qap.read(file(form.format(rows.replace("4", "4 9")), "a.dat"))


@pytest.mark.parametrize(("head", "lost"), [("4\n60\n", 1), ("4 60 58\n", 2)])
def test_an_optimum_does_not_make_up_for_lost_numbers(file, head, lost):
    with pytest.raises(InputError, match="truncated"):
        qap.read(file(head + ("1 2 3 4\n" * 8)[: -2 * lost], "a.dat"))


def test_sparse_matrices_and_pairs_in_python():
    best = qap.solve(qap.Problem(FLOW, DISTANCE)).cost
    for flow in (sparse.csr_array(FLOW), sparse.coo_matrix(FLOW), as_pairs(FLOW)):
        assert np.array_equal(qap.Problem(flow, DISTANCE).flow, FLOW)
    assert qap.quadratic_assignment(sparse.csr_array(FLOW), sparse.csr_matrix(DISTANCE)).fun == best
