"""A vehicle as a URDF robot, with its sensors and plugins in Gazebo's extension tags."""

from xml.etree.ElementTree import Element

from minifleet.model.vehicle import Vehicle
from minifleet.sim.gazebo import systems
from minifleet.sim.gazebo.chassis import ORIGIN, Part, Shape, build
from minifleet.sim.gazebo.markup import document, tag
from minifleet.sim.gazebo.sdf import BODY, ON_ITS_SIDE, TYRE


def urdf(vehicle: Vehicle, name: str = "") -> str:
    name, parts = name or vehicle.name, build(vehicle)
    robot = tag("robot", name=name)
    for material, colour in (("body", BODY), ("tyre", TYRE)):
        robot.append(tag("material", tag("color", rgba=colour), name=material))
    for part in parts:
        robot.append(tag("link", *_solid(part), name=part.name))
        if part.parent:
            robot.append(_joint(part))
        if part.sensor:
            sensor = systems.sensor(name, part, parts[0].shapes[0])
            robot.append(tag("gazebo", sensor, reference=part.name))
        robot.extend(_casters(part))
    robot.append(tag("gazebo", *systems.model_plugins(name, parts)))
    return document(robot)


def _solid(part: Part) -> list[Element]:
    if not part.shapes:
        return []
    xx, yy, zz = part.inertia
    inertia = tag("inertia", ixx=xx, ixy=0, ixz=0, iyy=yy, iyz=0, izz=zz)
    shape = part.shapes[0]
    inertial = tag("inertial", _origin(shape), tag("mass", value=part.mass), inertia)
    return [inertial, _visual(shape), _collision(shape)]


def _casters(part: Part) -> list[Element]:
    elements = []
    for caster, shape in zip(part.casters, part.shapes[1:], strict=True):
        elements += [
            tag("link", _visual(shape), _collision(shape), name=caster.name),
            _joint(caster),
            tag("gazebo", tag("mu1", 0), tag("mu2", 0), reference=caster.name),
        ]
    return elements


def _origin(shape: Shape, angles: tuple[float, ...] = ORIGIN) -> Element:
    return tag("origin", xyz=shape.centre, rpy=angles)


def _geometry(shape: Shape) -> Element:
    box = shape.kind == "box"
    solid = tag("box", size=shape.size) if box else tag("sphere", radius=shape.size[0] / 2)
    return tag("geometry", solid)


def _collision(shape: Shape) -> Element:
    return tag("collision", _origin(shape), _geometry(shape))


def _visual(shape: Shape) -> Element:
    if shape.kind != "wheel":
        return tag("visual", _origin(shape), _geometry(shape), tag("material", name="body"))
    tyre = tag("geometry", tag("cylinder", radius=shape.size[0] / 2, length=shape.size[1]))
    return tag("visual", _origin(shape, ON_ITS_SIDE), tyre, tag("material", name="tyre"))


def _joint(part: Part) -> Element:
    joint, kind = part.joint, "fixed"
    content = [
        tag("parent", link=part.parent),
        tag("child", link=part.name),
        tag("origin", xyz=part.position, rpy=part.angles),
    ]
    if joint:
        kind = "revolute" if joint.limits else "continuous"
        stops = dict(zip(("lower", "upper"), joint.limits or (), strict=False))
        limit = tag("limit", **stops, effort=joint.effort, velocity=joint.speed)
        content += [tag("axis", xyz=joint.axis), limit]
    return tag("joint", *content, name=part.joint_name, type=kind)
