import pytest
import yaml

from ccmle_ros.cli.main import main

PARAMETERS = """\
amcl:
  ros__parameters:
    laser_model_type: likelihood_field  # as it came
global_costmap:
  global_costmap:
    ros__parameters:
      # in metres
      resolution: 0.05
{filters}planner_server:
  ros__parameters: {{enabled: KEEPOUT_ZONE_ENABLED}}
"""


@pytest.fixture
def nav2(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "params.yaml").write_text(text)
        code = main(["nav2", str(tmp_path / "params.yaml"), *flags])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("filters", "kept"),
    [
        ("", []),
        ("      filters:\n", []),
        ("      filters: []\n", []),
        ('      filters: [""]\n', []),
        ('      filters: ["a", b]  # ours\n', ["a", "b"]),
        ("      filters:\n      - a  # ours\n      - b  # too\n", ["a", "b"]),
    ],
)
def test_the_filter_is_added_once_and_all_else_stays(nav2, filters, kept):
    before = PARAMETERS.format(filters=filters)
    code, after, said = nav2(before)
    expected = yaml.safe_load(before)
    expected["amcl"]["ros__parameters"]["laser_model_type"] = "likelihood_field_prob"
    expected["global_costmap"]["global_costmap"]["ros__parameters"] |= {
        "filters": [*kept, "traction_filter"],
        "traction_filter": {
            "plugin": "nav2_costmap_2d::KeepoutFilter",
            "filter_info_topic": "/traction_filter_info",
        },
    }
    assert (code, yaml.safe_load(after)) == (0, expected)
    assert after.count("#") == before.count("#")
    assert "# in metres\n      resolution" in after
    assert "traction_filter" in said
    assert "laser_model_type" in said
    assert nav2(after) == (0, after, "ccmle: nothing needed changing\n")


def test_amcl_can_be_left_alone_and_a_namespace_given(nav2):
    _, after, _ = nav2(PARAMETERS.format(filters=""), "--keep-amcl", "--namespace", "/tb4")
    assert "likelihood_field_prob" not in after
    assert '"/tb4/traction_filter_info"' in after


def test_each_robot_of_a_file_gets_its_own_topic(nav2):
    text = "".join(f"/{n}/global_costmap/global_costmap: {{ros__parameters: {{}}}}\n" for n in "ab")
    assert all(f'"/{name}/traction_filter_info"' in nav2(text)[1] for name in "ab")
    assert "/a/traction" not in nav2(text, "--namespace", "b")[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a: [", "not valid YAML"),
        ("planner_server: {ros__parameters: {}}", "global_costmap"),
        (PARAMETERS.format(filters="") * 2, "twice"),
        ("global_costmap: {ros__parameters: {filters: keepout}}", "by hand"),
        pytest.param("a: 1\n" * 10**6, "larger than", id="huge"),
    ],
)
def test_what_cannot_be_changed_safely_is_refused(nav2, text, cause):
    code, out, said = nav2(text)
    assert (code, out) == (2, "")
    assert cause in said


def test_the_users_own_filter_under_a_wildcard_is_kept(nav2):
    text = "/**:\n  ros__parameters:\n    filters: [keepout]\n" + PARAMETERS.format(filters="")
    after = yaml.safe_load(nav2(text)[1])
    assert after["/**"]["ros__parameters"]["filters"] == ["keepout"]
    costmap = after["global_costmap"]["global_costmap"]["ros__parameters"]
    assert costmap["filters"] == ["keepout", "traction_filter"]


def test_an_anchor_is_changed_for_the_global_costmap_alone(nav2):
    text = "local_costmap: {ros__parameters: &both {filters: [keepout]}}\n"
    after = yaml.safe_load(nav2(text + "global_costmap: {ros__parameters: *both}\n")[1])
    assert [section["ros__parameters"]["filters"] for section in after.values()] == [
        ["keepout"],
        ["keepout", "traction_filter"],
    ]


def test_amcl_may_have_a_file_of_its_own_and_line_ends_stay(nav2):
    code, after, said = nav2("amcl:\r\n  ros__parameters:\r\n    max_beams: 60\r\n")
    assert (code, after.count("\r\n"), after.count("\n")) == (0, 4, 4)
    assert "likelihood_field_prob" in after
    assert "no global_costmap" in said


def test_the_route_server_gets_its_scorer(nav2):
    text = "route_server: {ros__parameters: {edge_cost_functions: [DistanceScorer]}}\n"
    assert yaml.safe_load(nav2(text)[1])["route_server"]["ros__parameters"] == {
        "edge_cost_functions": ["DistanceScorer", "DynamicEdgesScorer"],
        "DynamicEdgesScorer": {"plugin": "nav2_route::DynamicEdgesScorer"},
    }
