import functools
import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from druid_solver import Network, TracingError, compare, solve


def tracking(net, x, y, old):
    x = net.mix(x) - 0.004 * y
    new = net.gradient(x)
    return x, net.mix(y) + new - old, new


def run_on_arrays(method, network, vectors, rounds):
    state = [network.zeros()] * vectors
    for _ in range(rounds):
        state = method(network, *state)
    return state[0]


@pytest.mark.parametrize("loss", ["squares", "logistic"])
@pytest.mark.parametrize("rounds", [1, 20, 500])
def test_traced_tracking_is_the_built_in_one_a_round_later(data, backend, loss, rounds):
    X, y = data
    options = {"graph": nx.karate_club_graph(), "backend": backend, "precision": "f64", "loss": loss}
    y = y if loss == "squares" else y + X[::-1, 0] > 0
    traced = solve(X, y, method=tracking, rounds=rounds + 1, **options)
    built_in = solve(X, y, method="gradient-tracking", step=0.004, rounds=rounds, **options)
    assert (traced.method, traced.backend) == ("tracking", backend)
    assert np.abs(traced.agents - built_in.agents).max() <= 1e-10 * np.abs(built_in.agents).max()


def test_a_function_is_called_once_and_its_traffic_is_counted(data):
    calls = []

    def counted(net, x, y, old):
        calls.append(net)
        return tracking(net, x, y, old)

    result = solve(*data, graph="ring", method=counted, rounds=50)
    assert len(calls) == 1
    # 20 agents send 2 vectors of 4 numbers to 2 neighbours.
    assert (result.communication.exchanges, result.communication.floats_sent) == (50, 50 * 20 * 2 * 4 * 2)


def test_links_fail_as_for_a_built_in_method(data, backend):
    def dgd(net, x):
        return net.mix(x) - net.step() * net.gradient(x)

    options = {"link_failure": 0.3, "step": 0.01, "rounds": 30, "backend": backend, "precision": "f64"}
    traced, built_in = solve(*data, method=dgd, **options), solve(*data, method="dgd", **options)
    assert_allclose(traced.agents, built_in.agents, atol=1e-12)
    assert traced.communication.floats_sent == built_in.communication.floats_sent < 30 * 80 * 4


def test_compressed_messages_cost_fewer_bits(data, backend):
    def choco(net, x, copy):
        x = x - 0.01 * net.gradient(x)
        copy = copy + net.compress(x - copy)
        return x - 0.3 * net.disagreement(copy), copy

    whole = solve(*data, method=choco, rounds=300, backend=backend)
    compressed = solve(*data, method=choco, rounds=300, backend=backend, compress="bits:4")
    assert compressed.communication.bits_sent < whole.communication.bits_sent / 2
    assert_allclose(compressed.x, whole.x, atol=1e-2)


def test_coefficients_and_solves_follow_their_formulas(data):
    X, y = data
    graph = nx.star_graph(3)

    def method(net, x):
        step = 0.5 * np.sqrt(1 / (net.round() + 1)) * (2 - net.round().min(1)) ** 2 / 4
        mean = sum([x, -net.laplacian(x) / (net.max_degree() + np.float32(1))])
        return mean - np.float64(0.5) * (
            step * (net.self_weight() * net.solve(x, net.degree(), net.gradient(x)))
        )

    x, degrees, self_weights = np.zeros((4, 4)), [3, 1, 1, 1], [0.25, 0.75, 0.75, 0.75]
    for k in range(5):
        step = 0.25 * (2 - min(k, 1)) ** 2 / 4 / math.sqrt(k + 1)
        moves = [
            weight * np.linalg.solve(A.T @ A + degree * np.eye(4), A.T @ (A @ own - b))
            for A, b, own, degree, weight in zip(
                np.split(X, 4), np.split(y, 4), x, degrees, self_weights, strict=True
            )
        ]
        x = x - nx.laplacian_matrix(graph) @ x / 4 - step * np.array(moves)
    assert_allclose(solve(X, y, graph=graph, method=method, rounds=5).agents, x, atol=1e-12)


def test_a_method_runs_on_a_digraph(data):
    def push_pull(net, x, y, old):
        x = net.pull(x - 0.002 * y)
        new = net.gradient(x)
        return x, net.push(y) + new - old, new

    result = solve(*data, graph=nx.DiGraph([(0, 1), (1, 2), (2, 0), (0, 2)]), method=push_pull)
    assert_allclose(result.x, np.linalg.lstsq(*data)[0], atol=1e-5)


def test_own_methods_are_compared_beside_built_in_ones(data):
    def stepped(net, x, y, old, *, step):
        x = net.mix(x) - step * y
        new = net.gradient(x)
        return x, net.mix(y) + new - old, new

    methods = [tracking, "nids", functools.partial(stepped, step=0.008), tracking]
    comparison = compare(*data, methods=methods, accuracy=1e-3)
    assert list(comparison.traces) == ["tracking", "nids", "stepped step=0.008", "tracking #4"]
    rounds = [standing.milestones[0].effort.rounds for standing in comparison.methods]
    assert rounds[2] < rounds[0] == rounds[3]


def test_a_comparison_says_what_did_the_work(data, backend):
    comparison = compare(*data, methods=[tracking], accuracy=0.1, backend=backend, precision="f32")
    (described,) = comparison.methods[0].backends
    assert described.startswith(f"{backend}, f32")
    assert f"\nbackend: {described}" in repr(comparison)


@pytest.mark.parametrize(
    ("options", "operation"),
    [({"step": 0.1}, "net.step"), ({"compress": "top:1"}, "net.compress"), ({"reg": "l1:1"}, "net.prox")],
)
def test_an_option_that_a_method_would_ignore_names_the_operation_for_it(data, options, operation):
    with pytest.raises(ValueError, match=f"call {operation}"):
        solve(*data, method=tracking, **options)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (
            lambda net, x: x if net.round() else -x,
            "a branch on a value cannot be traced.*druid_solver.Network",
        ),
        (lambda net, x: x if net.round() > 3 else -x, "branch on a value"),
        (lambda net, x: x if net.round() == 0 else -x, "branch on a value"),
        (lambda net, x: x / np.linalg.norm(x), "a NumPy function"),
        (lambda net, x: np.sign(x), "numpy.sign"),
        (lambda net, x: x * math.sqrt(net.round()), "into a number"),
        (lambda net, x: x - x.mean(axis=0), r"\.mean"),
        (lambda net, x: x[0], "indexing"),
        (lambda net, x: x * x, "a product of two vectors"),
        (lambda net, x: x + 1, "a sum of a vector"),
        (lambda net, x: np.ones(4) * x, "ndarray"),
        (lambda net, x: net.step * x, r"write net.step\(\)"),
        (lambda net, x: net.mix(np.ones(4)), "net.mix takes a traced vector"),
        (lambda net, x: None, "must return its next state"),
        (lambda net, x, y: x, "takes 2 state vectors, but returns 1"),
        (lambda net, *state: state, "each state vector by name"),
    ],
)
def test_what_cannot_be_traced_says_so(data, method, message):
    with pytest.raises(TracingError, match=message):
        solve(*data, method=method)


def test_a_malformed_program_is_refused(data):
    with pytest.raises(ValueError, match="never lets a gradient reach"):
        solve(*data, method=lambda net, x: net.mix(x))
    kept = []

    def leaky(net, x):
        kept.append(x)
        return kept[0] - 0.01 * net.gradient(x)

    solve(*data, method=leaky, rounds=1)
    with pytest.raises(TracingError, match="another trace"):
        solve(*data, method=leaky, rounds=1)


@pytest.mark.parametrize("loss", ["squares", "logistic", "huber:1"])
def test_a_function_runs_on_plain_arrays_as_it_does_traced(data, loss):
    X, y = data
    y = y > 0 if loss == "logistic" else y
    options = {
        "loss": loss,
        "reg": "ridge:2",
        "intercept": True,
        "graph": "scale-free",
        "partition": "shuffled",
    }
    network, result = Network(X, y, **options), solve(X, y, method=tracking, rounds=40, **options)
    assert_allclose(run_on_arrays(tracking, network, 3, 40), result.agents, atol=1e-12)
    assert network.objective([*result.x, result.intercept]) == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize("reg", ["l1:20", "nonneg", "box:-1,0.5"])
def test_the_plain_prox_is_the_traced_one(data, reg):
    def proximal(net, x):
        return (net.prox(0.01, x - net.disagreement(x) - 0.01 * net.gradient(x)),)

    options = {"reg": reg, "intercept": True}
    expected = solve(*data, method=proximal, rounds=40, **options).agents
    assert_allclose(run_on_arrays(proximal, Network(*data, **options), 1, 40), expected, atol=1e-12)


def test_a_network_takes_sparse_rows_and_leaves_its_arguments_alone():
    random = np.random.default_rng(1)
    X, y = random.standard_normal((40, 300)) * (random.random((40, 300)) < 0.01), random.standard_normal(40)
    network, x = Network(X, y, agents=2), np.asfortranarray(random.standard_normal((2, 300)))
    before = x.copy()
    expected = [A.T @ (A @ own - b) for A, b, own in zip(np.split(X, 2), np.split(y, 2), x, strict=True)]
    assert_allclose(network.gradient(x), expected, atol=1e-12)
    assert_array_equal(x, before)
    with pytest.raises(ValueError, match=r"shape \[300, 2\], and needs \[2, 300\]"):
        network.mix(x.T)
