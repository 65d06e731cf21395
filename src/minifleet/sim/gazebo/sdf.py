"""A vehicle as an SDF model."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from minifleet.model.kinematics import axles
from minifleet.model.vehicle import Vehicle
from minifleet.sim.gazebo import systems
from minifleet.sim.gazebo.chassis import ORIGIN, Part, Shape, Triple, build
from minifleet.sim.gazebo.markup import Colour, document, tag, tags

VERSION = "1.9"
BODY: Colour = (0.15, 0.39, 0.79, 1.0)
TYRE: Colour = (0.1, 0.1, 0.1, 1.0)
ON_ITS_SIDE: Triple = (1.5707963268, 0.0, 0.0)  # a cylinder stands upright unless it is turned
FRICTION = {"box": 1.0, "wheel": 1.0, "caster": 0.0}


def sdf(vehicle: Vehicle) -> str:
    return document(tag("sdf", model(vehicle.name, vehicle), version=VERSION))


def model(name: str, vehicle: Vehicle, start: Sequence[float] = ()) -> Element:
    """With `start`, it stands at that pose."""
    parts, geometry = build(vehicle, start[3:]), vehicle.geometry
    x, y, heading = axles(geometry.full_pose(start), geometry.links)[0] if start else ORIGIN
    element = tag("model", pose((x, y, 0.0), (0.0, 0.0, heading)), name=name)
    links: dict[str, Element] = {}
    for part in parts:
        frame = {"relative_to": part.parent} if part.parent else {}
        placed = pose(part.position, part.angles, **frame)
        if part.shapes:
            links[part.name] = tag("link", placed, *_solid(part), name=part.name)
            element.append(links[part.name])
        else:
            element.append(tag("frame", placed, name=part.name, attached_to=part.parent))
        if part.joint:
            element.append(_joint(part))
        if part.sensor:
            on_link = pose(part.position, part.angles)
            links[part.parent].append(systems.sensor(name, part, parts[0].shapes[0], on_link))
    element.extend(systems.model_plugins(name, parts))
    return element


def pose(position: Triple, angles: Triple = ORIGIN, **attributes: str) -> Element:
    return tag("pose", (*position, *angles), **attributes)


def material(colour: Colour) -> Element:
    return tag("material", *tags(ambient=colour, diffuse=colour))


def _solid(part: Part) -> list[Element]:
    xx, yy, zz = part.inertia
    inertia = tag("inertia", *tags(ixx=xx, ixy=0, ixz=0, iyy=yy, iyz=0, izz=zz))
    elements = [tag("inertial", pose(part.shapes[0].centre), tag("mass", part.mass), inertia)]
    for index, shape in enumerate(part.shapes):
        elements += [_visual(shape, f"visual_{index}"), _collision(shape, f"collision_{index}")]
    return elements


def _geometry(shape: Shape) -> Element:
    """Wheels collide as spheres, which touch the floor in one point and so turn without scrub."""
    if shape.kind == "box":
        return tag("geometry", tag("box", tag("size", shape.size)))
    return tag("geometry", tag("sphere", tag("radius", shape.size[0] / 2)))


def _collision(shape: Shape, name: str) -> Element:
    grip = FRICTION[shape.kind]
    surface = tag("surface", tag("friction", tag("ode", *tags(mu=grip, mu2=grip))))
    return tag("collision", pose(shape.centre), _geometry(shape), surface, name=name)


def _visual(shape: Shape, name: str) -> Element:
    if shape.kind != "wheel":
        return tag("visual", pose(shape.centre), _geometry(shape), material(BODY), name=name)
    tyre = tag("geometry", tag("cylinder", *tags(radius=shape.size[0] / 2, length=shape.size[1])))
    return tag("visual", pose(shape.centre, ON_ITS_SIDE), tyre, material(TYRE), name=name)


def _joint(part: Part) -> Element:
    assert part.joint
    lower, upper = part.joint.limits or (-1e16, 1e16)
    limit = tags(lower=lower, upper=upper, effort=part.joint.effort, velocity=part.joint.speed)
    axis = tag("axis", tag("xyz", part.joint.axis), tag("limit", *limit))
    ends = tags(parent=part.parent, child=part.name)
    return tag("joint", *ends, axis, name=part.joint_name, type="revolute")
