import json
import math

import pytest

from ccmle_ros.cli.main import main
from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.scenarios.wheeled import HEALTHY
from ccmle_ros.sensing.odometry import WheelReading
from ccmle_ros.sensing.pose import Pose
from test.drives import concluded, rewritten
from test.driving import messages, smooth

HEADER = "t,cmd_v,cmd_w,x,y,yaw,odom_v,odom_w"


def table(stream):
    lines = [HEADER]
    for t, reading in stream:
        if isinstance(reading, Pose):
            cells = ["", "", *reading[1:4], "", ""]
        elif isinstance(reading, WheelReading):
            cells = [""] * 5 + [*reading.velocity[:2]]
        else:
            cells = [*reading[:2]] + [""] * 5
        lines.append(",".join(map(str, [t, *cells])))
    return "\n".join([*lines, ""])


@pytest.fixture(scope="module")
def slipping():
    def truth(t):
        return Traction(0.4, 0.4, 0) if 10 < t < 20 else HEALTHY

    return table(messages(smooth, 35, truth=truth, wheels=True))


def test_a_drive_needs_no_flags_and_a_fault_that_is_over_is_told(slipping, tmp_path, capsys):
    (tmp_path / "drive.csv").write_text(slipping)
    command = ["replay", str(tmp_path / "drive.csv"), "--out", str(tmp_path / "out.csv")]
    command += ["--plot", str(tmp_path / "out.png")]
    assert main([*command, "--json"]) == 0
    traction = json.loads(capsys.readouterr().out)["traction"]
    (event,) = traction["events"]
    assert (event["cause"], traction["warnings"]) == ("slip", [])
    assert 1010 < event["start"] < 1015 < event["end"] < 1026
    assert max(cost for _, _, cost in traction["floor"]) > 20
    assert main(command) == 0
    assert f"slip: {event['text']}" in capsys.readouterr().out


@pytest.mark.parametrize(
    "header",
    [
        "time,cmd_vel_linear_x,cmd_vel_angular_z,pose_x,pose_y,theta,odom_linear_x,odom_angular_z",
        "stamp,v_cmd,omega_cmd,x,y,heading,v_odom,omega_odom",
        "Time (s),Commanded speed (m/s),Commanded yaw rate (rad/s),X (m),Y (m),Yaw,wheel_v,wheel_w",
        "t,/cmd_vel/linear/x,/cmd_vel/angular/z,x,y,yaw,/odom/twist/twist/linear/x,odomWz",
    ],
)
def test_the_usual_other_names_will_do(slipping, header):
    assert concluded(slipping.replace(HEADER, header)) == concluded(slipping)


def test_degrees_will_do(slipping):
    def in_degrees(row):
        return row | {k: math.degrees(float(row[k])) for k in ("cmd_w", "yaw", "odom_w") if row[k]}

    text = rewritten(slipping, in_degrees).replace("_w", "_w (deg/s)").replace("yaw", "yaw_deg")
    assert concluded(text)["turn"] == pytest.approx(concluded(slipping)["turn"])


@pytest.mark.parametrize(
    ("missing", "causes"),
    [("odom", ["slip"]), ("odom_w", ["slip"]), ("cmd", ["slip"]), (("x", "y"), [])],
)
def test_any_source_may_be_missing(slipping, missing, causes):
    names = [f"unused{n}" if x.startswith(missing) else x for n, x in enumerate(HEADER.split(","))]
    found = concluded(slipping.replace(HEADER, ",".join(names)))
    assert [event["cause"] for event in found["events"]] == causes


def test_two_robots_are_never_taken_for_one(slipping):
    lines = slipping.splitlines()
    text = f"{HEADER},robot\n" + "".join(f"{line},{name}\n" for line in lines[1:] for name in "ab")
    with pytest.raises(ValueError, match="--track"):
        concluded(text)
    assert concluded(text, track="b") == concluded(slipping)
