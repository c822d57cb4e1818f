"""What the pictures show, read back from their artists."""

import io
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from PIL import Image

import cegis
from cegis import InputError, Problem, plotting
from cegis.plotting import style

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

SINK = {
    "dynamics": {"x": "-x", "y": "-y"},
    "safe": "x^2 + y^2 < 4 and (x + 1)^2 + y^2 > 0.09",
    "initial": "0.8 <= x <= 1.2 and 0.4 <= y <= 0.6",
    "target": "x^2 + y^2 < 0.04",
}
SPACE = Problem(
    {"x": "-x", "y": "-y", "z": "-z"},
    safe="x^2 + y^2 + z^2 < 9",
    initial="(x - 1)^2 + (y - 1)^2 + (z - 1)^2 <= 0.25",
    target="x^2 + y^2 + z^2 < 0.25",
)


@pytest.fixture(scope="module")
def proved():
    return cegis.verify(Problem(**SINK), learner="fit", jobs=1)


def drawn(subject, **options):
    return plotting.draw(subject, Figure().add_subplot(), **{"flow": False} | options)


def labelled(ax, label):
    return [artist for artist in ax.get_children() if artist.get_label() == label]


def covers(ax, label, point):
    """By the even-odd rule, as a set may have holes."""
    (patch,) = labelled(ax, label)
    rings = patch.get_path().to_polygons()
    return sum(type(patch.get_path())(ring).contains_point(point) for ring in rings) % 2 == 1


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_proof_shows_each_set_where_it_is(proved):
    ax = drawn(proved, flow=True)
    assert legend(ax) == ["unsafe", "initial", "target", "proved region", "flow", "runs"]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("x", "y", "problem: proved")
    places = {(1, 0.5): "initial", (0, 0): "target", (-1, 0): "unsafe", (1.9, 1.9): "unsafe"}
    for point, inside in places.items():
        assert [name for name in legend(ax)[:3] if covers(ax, name, point)] == [inside]
    runs = [line.get_xydata() for line in labelled(ax, "runs")]
    assert len(runs) == 8
    for run in runs:
        assert np.hypot(*run[-1]) == pytest.approx(0.2, abs=0.01)
        assert covers(ax, "proved region", run[len(run) // 2])
    assert not covers(ax, "proved region", (-1, 0))


def test_a_refutation_shows_the_run_that_fails():
    result = cegis.verify(
        Problem(**SINK | {"initial": "-1.6 <= x <= -1.5 and 0 <= y <= 1"}), jobs=1
    )
    ax = drawn(result.certificate)
    (run,) = labelled(ax, "failing run")
    (end,) = labelled(ax, "outside the safe set")[0].get_xydata()
    assert run.get_xydata()[0] == pytest.approx([*result.witness["start"].values()])
    assert np.hypot(end[0] + 1, end[1]) <= 0.3


def test_an_unknown_shows_its_violations(proved):
    turn = replace(proved.history[-1], violations={"flow": np.array([[0.5, 0.25]])})
    ax = drawn(replace(proved, certificate=None, history=(turn,)))
    assert labelled(ax, "violations: flow")[0].get_xydata().tolist() == [[0.5, 0.25]]
    assert "working box" in legend(ax) and "proved region" not in legend(ax)


def test_runs_that_fail_stand_out_in_a_problem():
    ax = drawn(Problem(**SINK | {"initial": "-1.6 <= x <= -1.5 and 0 <= y <= 1"}))
    assert {"runs", "runs that seem to fail"} <= set(legend(ax))


def test_one_state_is_drawn_against_time():
    ax = drawn(Problem({"x": "-x"}, safe="x^2 < 4", initial="x = 1", target="x < 0.1"), flow=True)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", "x")
    time, x = labelled(ax, "runs")[0].get_xydata().T
    assert x == pytest.approx(np.exp(-time), abs=0.01)
    assert time[-1] < ax.get_xlim()[1] < 2 * time[-1]


def test_a_projection_is_the_whole_shadow_and_a_slice_is_not():
    shadow = drawn(SPACE, states=("z", sympy.Symbol("x")))
    assert (shadow.get_xlabel(), shadow.get_title()) == ("z", "problem (projected)")
    assert covers(shadow, "initial", (1.47, 1)) and not covers(shadow, "initial", (1.53, 1))
    cut = drawn(SPACE, at={"z": 0.6}, flow=True)
    assert cut.get_title() == "problem (slice at z = 0.6)"
    assert covers(cut, "initial", (1.27, 1)) and not covers(cut, "initial", (1.33, 1))
    assert "target" not in legend(cut)


@pytest.mark.parametrize(("size", "pairs"), [(3, "ab ac bc"), (5, "ab cd de")])
def test_a_figure_shows_every_state(size, pairs):
    names = "abcde"[:size]
    norm = " + ".join(f"{name}^2" for name in names)
    rates = {name: f"-{name}" for name in names}
    problem = Problem(rates, safe=f"{norm} < 4", initial=f"{norm} <= 1", target=f"{norm} < 0.1")
    axes = plotting.figure(problem, runs=1).axes
    assert [ax.get_xlabel() + ax.get_ylabel() for ax in axes] == pairs.split()


def test_sets_with_no_area_are_marked():
    ax = drawn(Problem(**SINK | {"initial": "x = 1 and y = 0.5", "target": "x^2 + y^2 < 1e-8"}))
    assert labelled(ax, "initial")[-1].get_xydata() == pytest.approx(np.array([[1, 0.5]]))
    assert labelled(ax, "target")[-1].get_xydata() == pytest.approx(np.zeros((1, 2)), abs=1e-3)


def test_the_estimate_leaves_out_the_obstacles_shadow(proved):
    ax = drawn(proved, estimate=True, regions={"_mine $": proved})
    assert covers(ax, "succeeds in simulation", (1.6, 0))
    assert not covers(ax, "succeeds in simulation", (-1.6, 0))
    assert "_mine $" in legend(ax) and covers(ax, "_mine $", (1, 0.5))


@pytest.mark.parametrize(
    "change",
    [
        {"initial": None},
        {"initial": "x > 1 and x < 0"},
        {"initial": "x > 1"},
        {"target": "false"},
        {"safe": "true"},
        {"dynamics": {"x": "0", "y": "0"}},
        {"dynamics": {"x": "-sqrt(x - 1)", "y": "1/y"}},
        {"dynamics": {"x": "exp(exp(9*x))", "y": "1e-200"}},
        {"dynamics": {"x": "u - x", "y": "d"}, "controls": {"u": (0, 1)}}
        | {"disturbances": {"d": (0, 1)}},
    ],
    ids=str,
)
def test_awkward_problems_are_drawn_with_no_warning(change):
    ax = drawn(Problem(**SINK | change), flow=True)
    assert ax.get_xlim()[0] < 1 < ax.get_xlim()[1] < np.inf
    assert labelled(ax, "runs") or labelled(ax, "runs that seem to fail")


def test_an_obstacle_is_in_the_picture_though_the_safe_set_is_unbounded():
    ax = drawn(Problem(**SINK | {"safe": "(x + 1)^2 + y^2 > 0.09"}), window={"y": (-3, 4)})
    assert ax.get_xlim()[0] < -1.3 and ax.get_ylim() == (-3, 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"states": ("x", "w")}, "no state 'w'"),
        ({"states": ("x", "x")}, "two different states"),
        ({"states": ("x", "y", "z")}, "two different states"),
        ({"states": ("x", "z"), "at": {"z": 0}}, "two different states"),
        ({"at": {"y": 0, "z": 0}}, "two different states"),
        ({"at": {"z": "nan"}}, "expected a number"),
        ({"window": {"x": (1, 1)}}, "is empty"),
        ({"window": {"x": 3}}, "lower and an upper"),
        ({"regions": {"a": SPACE}}, "no proved region"),
        ({"legends": False}, "Did you mean 'legend'"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        drawn(SPACE, **options)


def test_formats_and_names_that_look_like_markup(tmp_path):
    name = r"$\bad{ <b>& θ$"
    problem = Problem(**SINK, name=name)
    for suffix in ("png", "SVG", "pdf"):
        plotting.save(problem, tmp_path / f"a.{suffix}", flow=False)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "a.SVG").getroot().tag.endswith("svg")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert plotting.figure(problem, flow=False).get_suptitle() == name
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf"):
        plotting.save(problem, tmp_path / "a.bmp")


def test_the_animation_has_a_frame_for_each_round_and_one_for_the_verdict(proved, tmp_path):
    last = proved.history[-1]
    first = replace(last, violations={"wall": np.array([[0.5, 0.0]])})
    plotting.save(replace(proved, history=(first, last)), tmp_path / "a.gif", flow=False)
    assert Image.open(io.BytesIO((tmp_path / "a.gif").read_bytes())).n_frames == 3


def test_no_two_sets_differ_by_colour_alone():
    areas = (style.UNSAFE, style.INITIAL, style.TARGET, style.REGION)
    grey = {Image.new("RGB", (1, 1), a.fill[:7]).convert("L").getpixel((0, 0)): a for a in areas}
    plain = [level for level, area in grey.items() if not area.hatch]
    assert len({area.hatch for area in areas}) == 3 and abs(plain[0] - plain[1]) > 25
    assert len({area.dashes for area in style.OVERLAYS}) == len(style.OVERLAYS)
    assert len({paint["marker"] for paint in style.VIOLATIONS}) == len(style.VIOLATIONS)


def test_without_matplotlib(monkeypatch, proved):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(cegis.BackendMissing, match="pip install matplotlib"):
        proved.plot()
    assert "<img" not in proved._repr_html_()


def test_an_unbounded_target_neither_fills_a_projection_nor_widens_it():
    dynamics = {"S": "-0.3*S*I", "I": "0.3*S*I - 0.1*I", "R": "0.1*I"}
    initial = "0.98 <= S <= 0.99 and 0.01 <= I <= 0.02 and R = 0"
    problem = cegis.Problem(dynamics, safe="I <= 0.35", initial=initial, target="I < 0.005")
    with_it, without, _ = plotting.figure(problem).axes
    assert "target" in [patch.get_label() for patch in with_it.patches]
    assert "target" not in [patch.get_label() for patch in without.patches]
    assert with_it.get_xlim()[1] < 1.5 and with_it.get_ylim()[0] > -0.2
