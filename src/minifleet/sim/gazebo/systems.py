"""The sensors and plugins that Gazebo attaches to a model, whether it comes as SDF or URDF."""

import math
from xml.etree.ElementTree import Element

from minifleet.model.camera import DEFAULT_SIZE, Camera
from minifleet.model.equipment import RangeSensor
from minifleet.sim.gazebo import topics
from minifleet.sim.gazebo.chassis import SPARE_SPEED, Part, Shape
from minifleet.sim.gazebo.markup import tag, tags
from minifleet.sim.sensors import RANGE_NOISE

LEAST_RANGE = 0.02  # m
RAYS = 9  # across an ultrasonic cone
IMAGE_NOISE = 0.007  # of full scale

POSE_RATE = 100.0  # Hz at which Gazebo tells where its models are


def plugin(system: str, *settings: Element) -> Element:
    """`system` is a name such as `joint-controller`."""
    name = "gz::sim::systems::" + system.title().replace("-", "")
    return tag("plugin", *settings, filename=f"gz-sim-{system}-system", name=name)


def model_plugins(model: str, parts: list[Part]) -> list[Element]:
    joints = topics.in_gazebo(model, topics.JOINTS)
    # Early releases of Harmonic publish a model's pose only together with nested ones.
    poses = tags(publish_link_pose=False, publish_model_pose=True, publish_nested_model_pose=True)
    plugins = [
        plugin("pose-publisher", *poses, tag("update_frequency", POSE_RATE)),
        plugin("joint-state-publisher", *tags(topic=joints, update_rate=POSE_RATE)),
    ]
    for part in parts:
        if not (part.joint and part.joint.control):
            continue
        topic = topics.in_gazebo(model, topics.target(part.name))
        named = tags(joint_name=part.joint_name, topic=topic)
        if part.joint.control == "speed":
            plugins.append(plugin("joint-controller", *named))
        else:
            servo = tags(use_velocity_commands=True, cmd_max=part.joint.speed / SPARE_SPEED)
            plugins.append(plugin("joint-position-controller", *named, *servo))
    return plugins


def sensor(model: str, part: Part, body: Shape, *placing: Element) -> Element:
    device, topic = part.sensor, topics.topic_of(part)
    assert device and topic
    if isinstance(device, Camera):
        kind, details = "camera", _camera(device, body)
    else:
        kind, details = "gpu_lidar", _rays(device)
    common = tags(topic=topics.in_gazebo(model, topic), update_rate=device.rate, always_on=True)
    return tag("sensor", *placing, *common, details, name=f"{part.name}_sensor", type=kind)


def _camera(camera: Camera, body: Shape) -> Element:
    """It sees through the vehicle's own body, whose height is only assumed."""
    ahead = body.centre[0] + body.size[0] / 2 - camera.x
    below = camera.height - body.centre[2] + math.copysign(body.size[2] / 2, camera.pitch)
    nose = ahead * math.cos(camera.pitch) + below * math.sin(camera.pitch)
    width, height = camera.image_size or DEFAULT_SIZE
    return tag(
        "camera",
        tag("horizontal_fov", camera.horizontal_fov),
        tag("image", *tags(width=width, height=height, format="R8G8B8")),
        tag("clip", *tags(near=max(nose, LEAST_RANGE), far=100.0)),
        _noise(IMAGE_NOISE),
    )


def _rays(device: RangeSensor) -> Element:
    cone = device.opening
    fan = tags(samples=RAYS if cone else 1, min_angle=-cone / 2, max_angle=cone / 2)
    reach = tag("range", *tags(min=LEAST_RANGE, max=device.max_range))
    return tag("lidar", tag("scan", tag("horizontal", *fan)), reach, _noise(RANGE_NOISE))


def _noise(deviation: float) -> Element:
    return tag("noise", *tags(type="gaussian", mean=0.0, stddev=deviation))
