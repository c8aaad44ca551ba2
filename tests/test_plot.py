import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import uniform
from matplotlib import pyplot

import hpquad
from hpquad import InputError, gauss, plot, trace, validate

SPACE = uniform(3, 5)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax, label):
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_title()
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return np.array(line.get_data_3d() if ax.name == "3d" else line.get_data())


def test_a_rule_is_drawn_on_the_axes_given():
    rule, ax = gauss(SPACE), pyplot.subplots()[1]
    assert plot.rule(rule, ax) is ax
    assert np.array_equal(drawn(ax, "weights at the nodes"), rule.to_numpy())
    assert list(drawn(ax, "knots")[0]) == [0, 0.2, 0.4, 0.6, 0.8, 1]


def test_traces():
    runs = [trace(SPACE), trace(SPACE, path=(4, 1, 3, 2))]
    assert drawn(plot.trace(runs[0]), "crossings")[1] == pytest.approx([0.1278947939] * 2)
    assert drawn(plot.weights(runs[0]), "weights")[:, -1] == pytest.approx(
        [0.066958, 1, 0.169861], 1e-5
    )
    assert drawn(plot.paths(runs), "(4, 1, 3, 2)")[0, -1] == pytest.approx(0.066958, 1e-5)
    with pytest.raises(InputError, match="3D axes"):
        plot.weights(runs[0], pyplot.subplots()[1])


def test_the_digits_of_a_report():
    x, w = gauss(SPACE).to_numpy()
    w[2] += 3e-9
    assert drawn(plot.digits(validate(x, w, SPACE)), "beyond tolerance").tolist() == [[3], [8]]


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("plot --degree 0 --elements 3 -o out.png", b"\x89PNG"),
        ("plot rule.json -o out.pdf", b"%PDF"),
        ("trace --degree 3 --elements 3 --3d --plot out.svg", b"<?xml"),
        ("trace --degree 3 --elements 1 --plot out.eps", b"%!PS"),
        ("trace --degree 3 --elements 3 --path 1,2 --path geodesic --plot out.png", b"\x89PNG"),
    ],
)
def test_pictures_from_the_command_line(cli, words, start):
    hpquad.save(gauss(SPACE), "rule.json")
    assert cli(words).status == 0
    assert Path(words.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "module", "extra"),
    [
        ("plot -o out.png", "matplotlib", "plot"),
        ("table --scheduler 127.0.0.1:1", "distributed", "dask"),
    ],
)
def test_a_missing_extra_is_named(cli, monkeypatch, words, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "hpquad.plot")
    monkeypatch.delattr(hpquad, "plot")
    status, _, err = cli(f"{words} --degree 3 --elements 3")
    assert status == 2
    assert f"its {extra} extra" in err
