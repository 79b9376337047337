"""What every way of installing must give. It needs nothing but NumPy."""

import pytest

from druid_solver import solve


def test_a_solve_gives_the_command_lines_result(druid, data, data_file, backend):
    expected = druid("solve", data_file, "--reg", "l1:5", "--backend", backend)
    result = solve(*data, reg="l1:5", backend=backend)
    assert (result.status, result.backend) == ("converged", backend)
    assert (result.x.tolist(), result.rounds) == (expected["x"], expected["rounds"])


def test_ijcnn_logistic_gives_the_command_lines_result_and_the_known_optimum(druid, public_data, backend):
    table, graph = public_data / "data/tables/ijcnn1.val", public_data / "data/graphs/random-20.edges"
    options = {"rows": 2000, "loss": "logistic", "reg": "l1:1", "graph": graph, "backend": backend}
    expected = druid("solve", table, *(f"--{name}={value}" for name, value in options.items()))
    result = solve(table, **options)
    assert (result.status, result.backend) == ("converged", backend)
    assert (result.x.tolist(), result.rounds) == (expected["x"], expected["rounds"])
    assert result.objective == pytest.approx(234.0129866251238, rel=1e-9)
