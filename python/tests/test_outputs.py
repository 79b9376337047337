"""Files that are in an output's way, and a trace that is resumed."""

import pytest
from numpy.testing import assert_array_equal

from druid_solver import compare, solve


@pytest.mark.parametrize(
    ("function", "option"),
    [(solve, "trace"), (solve, "save_agents"), (solve, "checkpoint"), (compare, "csv")],
)
def test_a_foreign_file_is_kept_and_an_earlier_output_is_replaced(data, tmp_path, function, option):
    path, kept = tmp_path / "mine.csv", tmp_path / "mine.kept-1.csv"
    path.write_text("mine")
    assert any(kept.name in note for note in function(*data, **{option: path}).notes)
    function(*data, **{option: path})
    assert (set(tmp_path.iterdir()), kept.read_text()) == ({path, kept}, "mine")


def test_saving_a_figure_follows_the_same_rule(data, tmp_path):
    figure, path, kept = solve(*data, trace=True).plot(), tmp_path / "mine.png", tmp_path / "mine.kept-1.png"
    path.write_text("mine")
    with pytest.warns(UserWarning, match=kept.name):
        figure.save(path)
    figure.save(path)
    assert (set(tmp_path.iterdir()), kept.read_text()) == ({path, kept}, "mine")


def test_a_resumed_result_has_the_whole_trace(data, tmp_path):
    files = {"trace": tmp_path / "trace.csv", "checkpoint": tmp_path / "state"}
    solve(*data, rounds=4, **files)
    resumed = solve(*data, rounds=9, resume=files["checkpoint"], **files)
    assert_array_equal(resumed.trace.distance, solve(*data, rounds=9, trace=True).trace.distance)
