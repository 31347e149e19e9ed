"""Which figures a sweep gets, and what their curves say."""

from itertools import combinations, product

from click.testing import CliRunner
from matplotlib.image import imread

from consensus_sim.cli import main
from consensus_sim.report.figures.gallery import save_figures


def test_families_get_a_panel_each_and_iterations_their_maximum(record, study_of, tmp_path):
    swept = {"network.family": ["ring", "$grid_$"], "network.nodes": [10, 20]}
    records = [
        record(
            "a",
            n + k + 50 * (f == "ring"),
            k,
            iterations=n + k,
            network__family=f,
            network__nodes=n,
        )
        for f, n, k in product(*swept.values(), range(3))
    ]
    for name in ("mine.png", "sweep-budget-ratio.png"):
        (tmp_path / name).touch()
    results = study_of(records, swept).typed
    saved = {each.name: each for each, _ in save_figures(results, None, tmp_path)[0]}

    def curves(name):
        axes = saved[f"sweep-network-nodes-{name}"].figure.axes
        return {ax.get_title("left"): ax.lines[0].get_ydata().tolist() for ax in axes}

    assert curves("value") == {"ring": [61, 71], r"\$grid_\$": [11, 21]}
    assert curves("iterations")["ring"] == [12, 22]
    assert "22 at most" in saved["sweep-network-nodes-iterations"].caption
    files = {f"{name}.{kind}" for name in saved for kind in ("png", "svg")}
    assert {path.name for path in tmp_path.iterdir()} == files | {"mine.png"}
    assert imread(tmp_path / "sweep-network-family-ratio.png").std() > 0


def test_long_labels_stay_on_the_figure_and_clear_of_the_legend(record, study_of, tmp_path):
    swept = {"network.source": ["W" * 39, "ring:8"]}
    records = [
        record(f"{'M' * 30}{k}", 3 + k, network__source=source)
        for source, k in product(*swept.values(), range(6))
    ]
    for each, _ in save_figures(study_of(records, swept).typed, None, tmp_path)[0]:
        figure = each.figure
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_run_that_blows_up_still_gets_its_figures(tmp_path):
    (tmp_path / "growing.py").write_text(
        "from consensus_sim import hookimpl\n"
        "@hookimpl\n"
        "def register_dynamics(register):\n"
        "    register('growing', step=lambda state, network, kept, rng: 7 * state)\n"
    )
    words = ["simulate", "ring:6", "--dynamics", "growing", "--plugin", tmp_path / "growing.py"]
    done = CliRunner().invoke(main, [*map(str, words), "--out", str(tmp_path / "out")])
    assert (done.exit_code, "overflow" in done.stderr, "nan" in done.stdout) == (0, False, False)
    assert "J is infinite" in (tmp_path / "out/report.html").read_text("utf-8")
    assert (tmp_path / "out/figures/deviation.png").exists()
