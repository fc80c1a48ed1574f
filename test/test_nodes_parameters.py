"""Parameters, as ROS's tools send them, on the running nodes."""

import pytest

pytest.importorskip("rclpy")

import yaml
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from vehicle import PATIENT, Diagnostics, Vehicle, get

from lie_adaptive_control.nodes.main import NAMES


def names_of(graph, node):
    request = ListParameters.Request()
    return list(graph.call(ListParameters, f"{node}/list_parameters", request).result.names)


def test_values_mean_what_the_user_meant_and_bad_ones_change_nothing(graph):
    graph.start("controller")
    for name, given, meant in [
        ("mass", 3, 3.0),
        ("reference.angular_velocity", [0, 0, 2], [0.0, 0.0, 2.0]),
        ("reference.linear_velocity", "[2, 0, 0.3]", [2.0, 0.0, 0.3]),
        ("gravity", "1e-5", 1e-5),
        ("center_of_mass", ["5e-06", "0", "0.0"], [5e-6, 0.0, 0.0]),
        ("inertia", [3, 0, 0, 0, 3, 1, 0, 1, 4], [3.0, 0.0, 0.0, 3.0, 1.0, 4.0]),
        ("exploration.stddev", [1, 1, 1, 2, 2, 2], [1.0, 1.0, 1.0, 2.0, 2.0, 2.0]),
        ("exploration.stddev", 0, 0.0),
        ("horizon", 10.0, 10),
    ]:
        assert graph.set_parameters("controller", {name: given}) == ""
        found = get(graph, "controller", name)
        assert found == meant and type(found) is type(meant)

    names = names_of(graph, "controller")
    before = get(graph, "controller", *names)
    for values, reason in [
        ({"mass": -1.0}, "mass must be positive"),
        ({"mass": float("nan")}, "mass must be finite"),
        ({"mass": True}, "mass must hold numbers"),
        ({"mass": None}, "mass must hold numbers"),
        ({"inertia": [1.0, 0.0, 0.0, 1.0, 0.0, 3.0]}, "triangle inequality"),
        ({"input_weights": [1.0] * 5 + [0.0]}, "input_weights must be positive"),
        ({"state_weights": [0.0] * 12}, "state_weights must be positive"),
        ({"wrench_limits": [1.0, 2.0]}, "must be 6 numbers"),
        ({"method": "pid"}, "lqr, tvlqr, mpc"),
        ({"seed": 5}, "read-only"),
        ({"use_sim_time": "soon"}, "another type"),
        ({"exploration.stdev": 1.0}, "did you mean exploration.stddev?"),
        ({"noise.pose": 1.0}, "not a parameter of this node, but of the simulator"),
        ({"mass": 5.0, "use_sim_time": True, "gravity": -1.0}, "gravity must be at least 0"),
    ]:
        assert reason in graph.set_parameters("controller", values)
    assert get(graph, "controller", *names) == before


def test_a_live_change_reaches_the_wrench(graph):
    vehicle = Vehicle(graph)
    still = {"reference.type": "hold", "exploration.stddev": 0, "blend_time": 0}
    graph.start("controller", {**PATIENT, **still})
    assert vehicle.connect(1).step() == pytest.approx([0.0] * 6, abs=1e-9)
    assert graph.set_parameters("controller", {"gravity": 10, "mass": 3}) == ""
    assert vehicle.step() == pytest.approx([0, 0, 0, 0, 0, 30.0], abs=1e-9)


@pytest.mark.parametrize("node", NAMES)
def test_all_are_described_and_a_dump_loads_again(graph, node):
    first = graph.start(node, {"mass": 2.5, "center_of_mass": [1e-7, 0, 0]})
    names = names_of(graph, node)
    request = DescribeParameters.Request(names=names)
    descriptors = graph.call(DescribeParameters, f"{node}/describe_parameters", request).descriptors
    assert [each.name for each in descriptors if not each.description] in ([], ["use_sim_time"])
    assert "lockstep" in [each.name for each in descriptors if each.read_only]

    (mass,) = descriptors[names.index("mass")].floating_point_range
    assert 0.0 < mass.from_value < 1e-6 and mass.to_value > 1e6

    values = dict(zip(names, get(graph, node, *names)))
    # No version of ROS loads an empty list, and Humble no empty string.
    assert [name for name, value in values.items() if value in ("", [], None)] == []
    assert values["thrusters.positions"] == "none"
    loaded = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    request = SetParameters.Request(parameters=loaded)
    results = graph.call(SetParameters, f"{node}/set_parameters", request).results
    assert [result.reason for result in results if not result.successful] == []

    dump = graph.folder / "dump.yaml"
    dump.write_text(yaml.dump({f"{graph.namespace}/again": {"ros__parameters": values}}))
    again = graph.start(node, arguments=["--params-file", str(dump), "-r", "__node:=again"])
    assert get(graph, "again", *names) == list(values.values())
    assert "WARN" not in first.output + again.output


def test_the_estimate_cannot_be_set(graph):
    graph.start("identifier", {"mass": 7})
    assert get(graph, "identifier", "estimate.mass") == 7.0
    assert "read-only" in graph.set_parameters("identifier", {"estimate.mass": 3.0})


@pytest.mark.parametrize(
    ("shared", "methods"),
    [pytest.param("mpc", ["mpc", "momentum"], marks=pytest.mark.slow), ("paper", ["lqr", "paper"])],
)
def test_a_shared_method_goes_to_the_node_that_has_it(graph, shared, methods):
    nodes = ["controller", "identifier"]
    for node in nodes:
        graph.start(node, {"method": shared})
    assert [get(graph, node, "method") for node in nodes] == methods


def test_a_misspelt_parameter_gets_a_warning_with_the_nearest_name(graph):
    diagnostics = Diagnostics(graph)
    node = graph.start("controller", {"wrench_limit": [1] * 6, "noise.pose": 0.1})
    diagnostics.wait_for("controller", "did you mean wrench_limits?")
    assert "did you mean wrench_limits?" in node.output
    assert "noise.pose" not in node.output


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("reference.linear_velocity: [2, 0, 0.2]", "line 3), which ROS cannot read: give every"),
        ("method: pid", "must be one of lqr"),
        ("mass: -2.0", "mass must be positive"),
        ("mass: [2.0", "has to be valid YAML"),
    ],
)
def test_a_bad_file_ends_with_one_line(graph, line, advice):
    file = graph.folder / "params.yaml"
    file.write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    node = graph.start("controller", arguments=["--params-file", str(file)])
    assert node.process.wait(60) == 1
    assert advice in node.output.splitlines()[-1]
