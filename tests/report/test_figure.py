import io
import math
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import crackplan
from crackplan.report import charts as c
from crackplan.report.figure import figure, svg
from support import made_up

TEXT = "_" + made_up.HOSTILE  # matplotlib would drop a legend entry that starts with _
AWKWARD = [None, 0.0, -1.0, math.inf, math.nan]


def layers(values):
    x = list(range(1, len(values) + 1))
    return [
        c.HeatMap(x, [1], [values], TEXT, log=True),
        c.Band(x, values, values, TEXT),
        c.Line(x, values, TEXT, steps=True),
        c.Points(x, values, TEXT, names=[TEXT] * len(x)),
        c.Bars([f"{TEXT}{place}" for place in x], values, TEXT),
        c.Histogram([0.5, *x], values, TEXT),
        c.Marker("y", 0, TEXT, limit=True),
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [[], AWKWARD, [*AWKWARD, 2.0]])
def test_every_layer_survives_awkward_values_and_text(values, log):
    chart = c.Chart(TEXT, c.Axis(TEXT), c.Axis("y", log=log), layers(values))
    texts = "".join(ElementTree.fromstring(svg(chart, "a")).itertext())
    assert "<script>alert(1)</script> $\\frac{a}$" in " ".join(texts.split())


def test_values_that_a_log_axis_cannot_show_are_gaps():
    line = c.Line([1, 2, 3, 4], [1e-3, 0, None, 1e-2])
    (drawn,) = figure([c.Chart("", c.Axis("x"), c.Axis("y", log=True), [line])]).axes[0].lines
    np.testing.assert_array_equal(drawn.get_ydata(), [1e-3, np.nan, np.nan, 1e-2])
    assert drawn.get_markevery() == [True, False, False, True]


@pytest.mark.parametrize("ends", [(0, 1.4e7), (0, 8e5), (1.21e-12, 1.29e-12)])
def test_long_tick_labels_do_not_overlap(ends):
    plot = figure([c.Chart("", c.Axis("x"), c.Axis("y"), [c.Line(ends, [0, 1])])])
    plot.draw_without_rendering()
    boxes = [label.get_window_extent() for label in plot.axes[0].get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_bars_stack_by_position():
    bars = [c.Bars(["a", "b"], [1, 2]), c.Bars(["b", "a"], [10, -5])]
    patches = figure([c.Chart("", c.Axis("x"), c.Axis("y"), bars)]).axes[0].patches
    spans = [(bar.get_y(), bar.get_height()) for bar in patches]
    assert spans == [
        (0, 1),
        (0, 2),
        (2, 10),
        (0, -5),
    ]


def test_plot_shows_the_timeline_the_target_and_the_steps():
    result = made_up.evaluation()
    plot = result.plot()
    reliability, annual, pod = plot.axes
    assert reliability.lines[0].get_ydata()[-1] == pytest.approx(result.reliability_index)
    curve, target, *steps = annual.lines
    assert list(curve.get_ydata()) == [year.annual for year in result.timeline]
    assert target.get_ydata()[0] == 1e-3
    assert [step.get_xdata()[0] for step in steps] == [5, 10, 15, 20]
    assert np.interp(0.45, *pod.lines[0].get_data()) == pytest.approx(0.5, abs=1e-4)  # a50
    assert plot.canvas.manager is None  # pyplot does not hold it


def test_users_text_is_not_read_as_mathematics():
    picture = io.BytesIO()
    made_up.hostile().plot().savefig(picture, format="png", dpi=30)  # \frac{a} would not parse
    assert picture.getvalue().startswith(b"\x89PNG")


def test_one_chart_is_drawn_on_the_users_axes():
    result = made_up.evaluation()
    left, right = Figure().subplots(1, 2)
    assert result.plot(ax=left) is left
    assert result.plot(ax=right, chart="annual").get_yscale() == "log"
    assert left.get_title("left") == "Reliability over time"
    with pytest.raises(crackplan.StudyError, match="Annual probability"):
        result.plot(chart="costs")
