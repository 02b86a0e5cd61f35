import pandas as pd
import pytest

from sbp import InputError, tugs


@pytest.mark.parametrize(
    ("metres", "name"),
    [(99.9, "S1"), (100, "S2"), (200, "S3"), (250, "S4"), (300, "S4"), (300.1, "S5")],
)
def test_classes_at_their_limits(metres, name):
    assert tugs.Port.paper().class_of(metres).name == name


def test_the_default_port_is_table_1(public_data):
    table = pd.read_csv(public_data / "tugs" / "sailing_minutes.csv", index_col=0)
    assert tugs.Port.paper().sailing_times().equals(table)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[tugs]", "[tugs", "line"),
        ("[classes]", "[clases]", "Did you mean 'classes'"),
        ("0, 14, 22,", "0, 14,", "Oil needs a list of 6"),
        ("0, 14, 22,", "0, -14, 22,", "a time in .sailing. Oil"),
        ('"Upriver", horse', '"Moon", horse', "Beaver: 'Moon'"),
        ("horsepower = 2400 }\nWalrus", "hp = 2400 }\nWalrus", "Otter must be written"),
        ("up_to = 240", "up_to = 100", "medium needs one limit"),
        ("format = 1", "format = 2", "format 2"),
    ],
)
def test_a_broken_port_file_names_the_cause(file, examples, old, new, cause):
    text = (examples / "small_port.toml").read_text().replace(old, new)
    with pytest.raises(InputError, match=f"port.toml: .*{cause}"):
        tugs.Port.read(file(text, "port.toml"))
