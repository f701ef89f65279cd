"""Scenes with cables, poles, signs and mirrors, whose gain separate code finds."""

import math

import numpy as np
from survey_scenes import glossy

import mcpt
from known_gains import plain_tracer
from known_gains.cases import (
    Case,
    for_plain_tracer,
    haze,
    mean_and_error,
    mesh,
    posed,
    rectangle,
    sides_of,
    triangles_of,
    unit,
    written,
)

_BLACK = {"reflectance": 0}


def _outline(centre, heading, thickness, length):
    """Its long sides face the heading and the opposite way."""
    across = np.array([math.cos(heading), math.sin(heading)])
    along = np.array([-across[1], across[0]])
    steps = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (thickness / 2, length / 2)
    return centre + steps @ np.array([across, along])


def prism(outline, base, top, surface):
    return {
        "shape": "polygon",
        "vertices_m": outline.tolist(),
        "base_m": base,
        "height_m": top - base,
        "surface": surface,
    }


def _surface(dice, most_exponent):
    if not most_exponent or dice.chance(0.3):
        return {"reflectance": dice.between(0.2, 0.8)}
    return glossy(dice.between(0.2, 0.9), dice.pick(0, 0.05, 0.4), dice.log_between(5, most_exponent))


def clutter(dice, distance, most_exponent, count=None):
    """Things about a link that runs from the origin along y, each as its outline, base, top and surface.

    A sign is turned to mirror one terminal nearly into the other, and may stand far off.
    """
    things = []
    for _ in range(count or dice.pick(1, 1, 2, 4)):
        surface, shape = _surface(dice, most_exponent), dice.pick("cable", "pole", "sign", "sign")
        centre = distance * np.array([dice.pick(-1, 1) * dice.between(0.15, 0.8), dice.between(0.1, 0.9)])
        lobe = surface.get("specular_exponent", 1) ** -0.5
        if shape == "cable":
            width, base = distance * dice.log_between(1e-4, 3e-3), 4.5 + distance * dice.between(0.05, 0.6)
            outline = _outline(centre * (0.3, 1), dice.between(0, 3.14), width, distance * dice.pick(3, 30))
            things.append((outline, base, base + width, surface))
            continue
        if shape == "sign" and lobe < 0.01:
            centre[0] *= dice.pick(1, 1, 6)
        heading = math.atan2(*(unit(-centre) + unit((0, distance) - centre))[::-1])
        heading += dice.between(-0.7, 0.7) * lobe
        if shape == "pole":
            width = distance * dice.log_between(2e-4, 5e-3)
            things.append((_outline(centre, heading, width, width), 0.0, 3 + distance / 2, surface))
        else:
            width = min(
                abs(centre[0]) * lobe * dice.log_between(0.1, 10), distance * dice.between(0.01, 0.05)
            )
            base = max(2 - width * dice.between(-0.2, 1.2), 0.01)
            things.append((_outline(centre, heading, width / 20, width), base, base + width, surface))
    return things


def _link_among(dice, distance, things, scale=1.0):
    """Both terminals are 2 m up, look toward the first thing, and have a screen between them."""
    outline, base, top, _ = things[0]
    sight = np.append(outline.mean(axis=0), min((base + top) / 2, base + 2))
    source, sink = np.array([0, distance, 2]), np.array([0, 0, 2])
    axes = [unit(sight - end) + dice.rng.normal(0, 0.15, 3) for end in (source, sink)]
    screen = _outline((0, distance / 2), 0, distance / 10, distance / 20), 0.0, 4.0, {"reflectance": 0.1}
    config = {
        "atmosphere": haze(dice, scale),
        "transmitter": posed(scale * source, axes[0]) | {"half_angle_deg": dice.pick(15, 60, 60)},
        "receiver": posed(scale * sink, axes[1]) | {"half_fov_deg": dice.pick(30, 60, 85)},
        "ground": {"surface": {"reflectance": dice.between(0.02, 0.15)}},
    }
    config["receiver"]["area_cm2"] = min(scale, 1) ** 2
    return config, [(scale * own[0], scale * own[1], scale * own[2], own[3]) for own in (*things, screen)]


def _order_1(dice):
    """A config among prisms, from centimetres to tens of kilometres; those prisms; and the exact gain."""
    distance, scale = dice.log_between(10, 100), dice.pick(1, 1, dice.log_between(2e-3, 500))
    config, things = _link_among(dice, distance, clutter(dice, distance, 1e6), scale)
    config |= {"title": f"{scale * distance:.3g} m", "obstacles": [prism(*thing) for thing in things]}

    def truth(_):
        exact = mcpt.run(mcpt.load(config | {"models": ["analytic_exact"]}))["analytic_exact"]
        return float(exact["gain"]), float(exact["gain_error"])

    return config | {"mcpt": {"max_order": 1}}, things, truth


def prisms(dice, stem):
    """Order 1, against `analytic_exact`."""
    config, _, truth = _order_1(dice)
    return Case(written(config, stem), truth)


def meshes(dice, stem):
    """The same, with each prism given to the tracer as triangles."""
    config, things, truth = _order_1(dice)
    config["obstacles"] = [
        mesh(triangles_of(sides_of(*shape)), surface, stem.with_suffix(f".{number}.obj"))
        for number, (*shape, surface) in enumerate(things)
    ]
    return Case(written(config, stem), truth)


def all_orders(dice, stem):
    """Against the plain tracer. Some receivers look down, and see the things only by the ground's light."""
    distance, looks_down = dice.log_between(8, 60), dice.chance(0.3)
    config, things = _link_among(dice, distance, clutter(dice, distance, 0 if looks_down else 30))
    config |= {"title": f"{distance:g} m", "obstacles": [prism(*thing) for thing in things]}
    if looks_down:
        config["title"] += ", by the ground"
        config["receiver"] |= {"elevation_deg": -90, "half_fov_deg": 30}
        config["transmitter"]["half_angle_deg"] = 60
        config["ground"]["surface"]["reflectance"] = 0.5
    link, *rest = for_plain_tracer(config, [(sides_of(*shape), surface) for *shape, surface in things])
    if looks_down:  # few of the transmitter's photons would land in its view
        link = plain_tracer.Link(link.receiver, link.source)
    return Case(
        written(config, stem), lambda photons: mean_and_error(plain_tracer.gain(link, *rest, 1000, photons))
    )


def _link_in_the_air(dice, distance, sights):
    """Terminals that look at those two places, with a black screen between them."""
    ends = np.array([[0, distance, 0], [0, 0, 0]])
    config = {
        "atmosphere": haze(dice, max(distance / 100, 1)),
        "transmitter": posed(ends[0], sights[0] - ends[0]) | {"half_angle_deg": dice.pick(30, 60)},
        "receiver": posed(ends[1], sights[1] - ends[1]) | {"half_fov_deg": 70, "area_cm2": 1},
    }
    screen = rectangle(ends.mean(axis=0), (0, 1, 0), distance / 5, distance / 5)
    return config, ends, ([screen], _BLACK)


def _mirror(dice, before, centre, after, exponent, size):
    """About that size, and a little off the place and tilt that would lead from one point to the other."""
    normal = unit(unit(before - centre) + unit(after - centre)) + dice.rng.normal(0, 0.3 * exponent**-0.5, 3)
    corner, u, v = rectangle(centre, normal, size, size * dice.log_between(0.1, 1), dice.between(0, 3.14))
    return np.array([corner + dice.between(-0.6, 0.6) * u, u, v])


def _as_meshes(things, stem):
    return [
        mesh(triangles_of(rectangles), surface, stem.with_suffix(f".{number}.obj"))
        for number, (rectangles, surface) in enumerate(things)
    ]


def glints(dice, stem):
    """Order 1 among up to 200 loose panes, near or far, each of which glints."""
    distance, count = dice.log_between(10, 5000), dice.pick(1, 3, 20, 60, 200)
    middle = distance * np.array([dice.pick(0.6, 1, 4), 0.5, 0])
    config, ends, screen = _link_in_the_air(dice, distance, [middle] * 2)
    exponent = dice.log_between(1e3, 1e6)
    size = middle[0] * min(exponent**-0.5 * dice.log_between(0.1, 10), 0.05) / count**0.25
    centres = middle + distance * dice.rng.uniform(-0.3, 0.3, (count, 3))
    panes = [_mirror(dice, ends[0], centre, ends[1], exponent, size) for centre in centres]
    things = [(panes, glossy(dice.log_between(0.04, 0.9), dice.pick(0, 0.1), exponent)), screen]
    config |= {"title": f"{count} at {middle[0]:.3g} m", "obstacles": _as_meshes(things, stem)}
    plain = for_plain_tracer(config, things)
    return Case(
        written(config | {"mcpt": {"max_order": 1}}, stem),
        lambda photons: mean_and_error(plain_tracer.gain(*plain, 1, photons / (1 + count / 50))),
    )


def relays(dice, stem):
    """Two small mirrors lead the light round a screen, in up to two events.

    Light that meets a mirror and scatters too is left out of the truth. The mirrors fill under 1e-3 of
    either terminal's view, and that light is about as small a share.
    """
    distance, exponent = dice.log_between(10, 300), dice.log_between(3e3, 1e6)
    centres = distance * (np.array([[0.5, 1, 0], [0.5, 0, 0]]) + dice.rng.uniform(-0.1, 0.1, (2, 3)))
    config, ends, screen = _link_in_the_air(dice, distance, centres)
    stops, size = (
        [ends[0], *centres, ends[1]],
        distance * min(exponent**-0.5 * dice.log_between(0.3, 5), 0.02),
    )
    pair = [_mirror(dice, *stops[number : number + 3], exponent, size) for number in range(2)]
    things = [(pair, glossy(dice.between(0.5, 0.9), 0, exponent)), screen]
    config |= {"title": f"{size:.2g} m at {distance:g} m", "obstacles": _as_meshes(things, stem)}

    def truth(photons):
        relayed = plain_tracer.reflections(*for_plain_tracer(config, things), [(0, 1)], photons)
        scattered = plain_tracer.gain(*for_plain_tracer(config, [(pair, _BLACK), screen]), 2, photons)
        return mean_and_error(relayed + scattered)

    return Case(written(config | {"mcpt": {"max_order": 2}}, stem), truth)
