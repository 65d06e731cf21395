"""`identify` on other people's logs. The robot here shares no code with our simulator."""

import math
from functools import cache

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from minifleet import BadInput, load_vehicle
from minifleet.recording.foreign.drives import Sources, read_drive
from minifleet.recording.identifying import from_foreign
from stage import minifleet

DELAY, LAG, GAIN, NOISE = 0.12, 0.08, 0.9, 0.002
EPOCH = 1_700_000_000
ROBOT = load_vehicle("turtlebot")


@cache
def drive():
    """Rows of time, speed and turn rate at 20 Hz; and of time, x, y and heading at 50 Hz."""
    random, step = np.random.default_rng(0), 0.002
    told = np.repeat(random.uniform((0.0, -1.2), (0.2, 1.2), (30, 2)), 500, axis=0)
    twist, pose, poses = np.zeros(2), np.zeros(3), []
    for tick in range(len(told)):
        poses.append((tick * step, *pose))
        late = tick - round(DELAY / step)
        twist += ((GAIN * told[late] if late >= 0 else 0) - twist) * step / LAG
        pose = pose + step * np.array(
            [*(twist[0] * f(pose[2]) for f in (math.cos, math.sin)), twist[1]]
        )
    poses = np.array(poses[::10])
    poses[:, 1:] += random.normal(0, NOISE, (len(poses), 3))
    return np.column_stack([step * np.arange(len(told)), told])[::25], poses


def table(path, header, rows, separator=","):
    np.savetxt(path, rows, "%.6f", separator, header=header, comments="")
    return str(path)


def commands_table(folder):
    return table(folder / "commands.csv", "time,speed,turn_rate", drive()[0])


def assert_is_the_drive(sources, epoch=0.0):
    commands, sightings = read_drive(ROBOT, sources)
    told, poses = drive()
    assert np.array([(c.stamp - epoch, c.speed, c.turn_rate) for c in commands]) == pytest.approx(
        told, abs=1e-4
    )
    found = np.array([(s.stamp - epoch, *s.pose) for s in sightings])
    found[:, 3] = np.unwrap(found[:, 3])
    assert found == pytest.approx(poses, abs=1e-4)


def write_bag(path, storage, by_tf=False):
    ros1 = storage == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if ros1:
        tf = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(tf, "tf2_msgs/msg/TFMessage"))

    def made(name, *fields):
        return store.types[name if "/" in name else f"geometry_msgs/msg/{name}"](*fields)

    def header(time, frame):
        stamp = made(
            "builtin_interfaces/msg/Time", *divmod(round(1e9 * time) + EPOCH * 10**9, 10**9)
        )
        return made("std_msgs/msg/Header", *([0] if ros1 else []), stamp, frame)

    messages = [
        (time, "/cmd_vel", made("Twist", made("Vector3", speed, 0, 0), made("Vector3", 0, 0, turn)))
        for time, speed, turn in drive()[0].tolist()
    ]
    for time, x, y, heading in drive()[1].tolist():
        turned = made("Quaternion", 0, 0, math.sin(heading / 2), math.cos(heading / 2))
        if by_tf:
            moved = made("Transform", made("Vector3", x, y, 0), turned)
            link = made("TransformStamped", header(time, "map"), "base_link", moved)
            messages.append((time + 0.03, "/tf", made("tf2_msgs/msg/TFMessage", [link])))
        else:
            pose = made("Pose", made("Point", x, y, 0), turned)
            messages.append((time + 0.03, "/pose", made("PoseStamped", header(time, "map"), pose)))
    plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
    with (
        rosbag1.Writer(path)
        if ros1
        else rosbag2.Writer(path, version=8, storage_plugin=plugin) as bag
    ):
        kinds = {topic: message.__msgtype__ for _, topic, message in messages}
        ends = {
            topic: bag.add_connection(topic, kind, typestore=store) for topic, kind in kinds.items()
        }
        serialise = store.serialize_ros1 if ros1 else store.serialize_cdr
        for time, topic, message in sorted(messages, key=lambda each: each[0]):
            bag.write(
                ends[topic], round(1e9 * time) + EPOCH * 10**9, serialise(message, kinds[topic])
            )
    return path


def test_the_command_finds_the_delay_and_the_noise_and_invents_no_motor(tmp_path):
    bag = write_bag(tmp_path / "drive", "mcap")
    words = "--file=turtlebot", "--commands=/cmd_vel", "--poses=/pose", "--out", tmp_path
    done = minifleet("identify", bag, *words)
    assert done.returncode == 0, done.stderr
    found = load_vehicle(tmp_path / "turtlebot_identified.yaml")
    assert (found.link.delay, found.motors.lag) == pytest.approx((DELAY, LAG), abs=0.015)
    assert not found.motors.model_fields_set & {"dead_band", "top_speed"}
    assert "it drives 0.9" in done.stdout or "it drives 0.89" in done.stdout
    poses = from_foreign(ROBOT, Sources(bag, "/cmd_vel", ["/pose"])).identified().poses
    assert (poses.rate, poses.position_noise) == pytest.approx((50, NOISE), rel=0.15)


@pytest.mark.parametrize(
    ("storage", "topic"),
    [("ros1", "/pose"), ("ros1", "/tf"), ("sqlite3", "/pose"), ("mcap", "/tf")],
)
def test_every_kind_of_bag_gives_the_drive(tmp_path, storage, topic):
    bag = write_bag(
        tmp_path / ("drive.bag" if storage == "ros1" else "drive"), storage, topic == "/tf"
    )
    assert_is_the_drive(Sources(bag, "cmd_vel", [topic]), EPOCH)


@pytest.mark.parametrize(
    ("header", "order", "scale", "separator"),
    [
        ("", [0, 1, 2, 3], 1, " "),
        ("# Time [s]\tx [m]\ty [m]\torientation [rad]", [0, 1, 2, 3], 1, "\t"),
        ("yaw [deg];x [mm];y [mm];time [ms]", [3, 1, 2, 0], [1e3, 1e3, 1e3, 180 / math.pi], ";"),
    ],
)
def test_plain_tables_give_the_drive(tmp_path, header, order, scale, separator):
    poses = table(tmp_path / "poses.txt", header, (drive()[1] * scale)[:, order], separator)
    assert_is_the_drive(Sources(None, commands_table(tmp_path), [poses]))


def motive_export(path):
    """As Motive writes it: y is up, and z points to our right."""
    header = """\
Format Version,1.23,Capture Frame Rate,50,Rotation Type,Quaternion,Length Units,Millimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body
,Name,bot,bot,bot,bot,bot,bot,bot
,ID,A1,A1,A1,A1,A1,A1,A1
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z"""
    time, x, y, heading = drive()[1].T
    turned = Rotation.from_rotvec(heading[:, None] * [0, 1, 0]).as_quat()
    rows = np.column_stack([np.arange(len(time)), time, turned, 1e3 * x, 0 * x + 80, -1e3 * y])
    return table(path, header, rows)


def qtm_export(path):
    angles = "Roll\tPitch\tYaw\tResidual\t" + "\t".join(f"Rot[{n}]" for n in range(9))
    header = "NO_OF_FRAMES\t1500\nNO_OF_BODIES\t1\nFREQUENCY\t50\nBODY_NAMES\tbot\n"
    header += f"Frame\tTime\tbot X\tY\tZ\t{angles}"
    time, x, y, heading = drive()[1].T
    by_columns = Rotation.from_rotvec(heading[:, None] * [0, 0, -1]).as_matrix().reshape(-1, 9)
    pose = 1e3 * x, 1e3 * y, 0 * x + 80, 0 * x, 0 * x, np.degrees(heading), 0 * x + 0.4
    return table(
        path, header, np.column_stack([1 + np.arange(len(x)), time, *pose, by_columns]), "\t"
    )


@pytest.mark.parametrize("export", [motive_export, qtm_export])
def test_motion_capture_exports_give_the_drive(tmp_path, export):
    commands, poses = commands_table(tmp_path), export(tmp_path / "take.txt")
    assert_is_the_drive(Sources(None, commands, [poses]))
    with pytest.raises(BadInput, match=r"no rigid body 'bat'.*'bot'"):
        read_drive(ROBOT, Sources(None, commands, [poses], ["bat"]))


@pytest.mark.parametrize(
    ("scale", "shift", "message"),
    [
        ([1, 1e3, 1e3, 1], 0, "in metres and radians"),
        ([1e3, 1, 1, 1], 0, "give times in seconds"),
        (1, [500, 0, 0, 0], "--clock-offset"),
    ],
)
def test_poses_in_other_units_or_on_another_clock_are_refused(tmp_path, scale, shift, message):
    poses = table(tmp_path / "poses.csv", "t,x,y,heading", drive()[1] * scale + shift)
    with pytest.raises(BadInput, match=message):
        from_foreign(ROBOT, Sources(None, commands_table(tmp_path), [poses]))


def test_a_wrong_topic_and_a_damaged_bag_are_named(tmp_path):
    bag = write_bag(tmp_path / "drive.bag", "ros1")
    with pytest.raises(BadInput, match="did you mean '/pose'"):
        read_drive(ROBOT, Sources(bag, "/cmd_vel", ["/poses"]))
    with pytest.raises(BadInput, match="/pose holds geometry_msgs/msg/PoseStamped, not Twist"):
        read_drive(ROBOT, Sources(bag, "/pose", ["/pose"]))
    bag.write_bytes(bag.read_bytes()[:5000])
    with pytest.raises(BadInput, match="cannot be read as a ROS bag"):
        read_drive(ROBOT, Sources(bag, "/cmd_vel", ["/pose"]))


def test_a_spoilt_frame_of_qtms_is_not_dropped_in_silence(tmp_path):
    path = tmp_path / "take.tsv"
    qtm_export(path)
    path.write_text(path.read_text().replace("\n1.000000\t", "\n#DIV/0!\t", 1))
    with pytest.raises(BadInput, match=r"take.tsv:6: .*not a number"):
        read_drive(ROBOT, Sources(None, commands_table(tmp_path), [str(path)]))
