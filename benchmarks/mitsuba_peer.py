"""An mcpt scene in Mitsuba 3: its volpath integrator on the LLVM back end, from the receiver.

Needs `pip install mitsuba` and LLVM 19 (Debian: libllvm19). Takes convex prisms, meshes of one
surface, terrain, and closed-form patterns. The direct path is left out.
"""

import glob
import os
from collections.abc import Callable

for library in glob.glob("/usr/lib/*/libLLVM-19.so"):
    os.environ.setdefault("DRJIT_LIBLLVM_PATH", library)

import drjit as dr  # noqa: E402
import mitsuba as mi  # noqa: E402
import numpy as np  # noqa: E402

from mcpt.model.air import Air  # noqa: E402
from mcpt.model.prisms import Prism  # noqa: E402
from mcpt.model.scene import (  # noqa: E402
    Scene,
    Terminal,
)
from mcpt.model.surfaces import (  # noqa: E402
    GROUND,
    Surface,
)

mi.set_variant("llvm_ad_mono")
SAMPLES = 2**20
SAMPLERS = ("multijitter", "independent")


class Source(mi.Emitter):
    def __init__(self, props):
        super().__init__(props)
        self.position, self.axis = mi.Point3f(props["position"]), mi.Vector3f(props["axis"])
        self.peak, self.exponent, self.edge = props["peak"], props["exponent"], props["edge"]
        self.m_flags = mi.EmitterFlags.DeltaPosition

    def sample_direction(self, it, sample, active=True):
        found = dr.zeros(mi.DirectionSample3f)
        found.p, found.pdf, found.delta, found.emitter = self.position, 1.0, True, mi.EmitterPtr(self)
        found.dist = dr.norm(self.position - it.p)
        found.d = (self.position - it.p) / found.dist
        cosine = -dr.dot(found.d, self.axis)
        intensity = self.peak * (dr.power(cosine, self.exponent) if self.exponent else 1.0)
        return found, mi.Spectrum(dr.select(cosine > 1 - self.edge, intensity / found.dist**2, 0))

    def pdf_direction(self, it, ds, active=True):
        return mi.Float(0)

    def eval(self, si, active=True):
        return mi.Spectrum(0)

    def bbox(self):
        return mi.ScalarBoundingBox3f()


class PaperSurface(mi.BSDF):
    """The paper's pattern is an intensity, so it is divided by the cosine on the receiver's side."""

    def __init__(self, props):
        super().__init__(props)
        self.optics = props["reflectance"], props["diffuse_fraction"], props["specular_exponent"]
        self.m_flags = mi.BSDFFlags.GlossyReflection | mi.BSDFFlags.FrontSide
        self.m_components = [self.m_flags]

    def eval(self, ctx, si, wo, active=True):
        reflectance, diffuse, exponent = self.optics
        lobe = (exponent + 1) / 2 * dr.power(dr.maximum(dr.dot(mi.reflect(si.wi), wo), 1e-12), exponent)
        value = reflectance / np.pi * (diffuse + (1 - diffuse) * lobe / si.wi.z) * wo.z
        return mi.Spectrum(dr.select((si.wi.z > 0) & (wo.z > 0), value, 0))

    def pdf(self, ctx, si, wo, active=True):
        return dr.maximum(wo.z, 0) / np.pi

    def eval_pdf(self, ctx, si, wo, active=True):
        return self.eval(ctx, si, wo), self.pdf(ctx, si, wo)

    def sample(self, ctx, si, sample1, sample2, active=True):
        drawn = dr.zeros(mi.BSDFSample3f)
        drawn.wo = mi.warp.square_to_cosine_hemisphere(sample2)
        drawn.pdf, drawn.eta = drawn.wo.z / np.pi, 1.0
        drawn.sampled_type = mi.UInt32(+mi.BSDFFlags.GlossyReflection)
        return drawn, dr.select(drawn.pdf > 0, self.eval(ctx, si, drawn.wo) / drawn.pdf, 0)


mi.register_emitter("source", Source)
mi.register_bsdf("paper_surface", PaperSurface)


def _position(terminal: Terminal) -> list[float]:
    return np.add(terminal.position, np.multiply(1e-4, terminal.axis)).tolist()  # off any surface


def _bsdf(surface: Surface) -> object:
    keys = "reflectance", "diffuse_fraction", "specular_exponent"
    return mi.load_dict({"type": "paper_surface"} | {key: float(getattr(surface, key)) for key in keys})


def _mesh(vertices: np.ndarray, triangles: object, bsdf: object) -> object:
    properties = mi.Properties()
    properties["bsdf"] = bsdf
    mesh = mi.Mesh("solid", len(vertices), len(triangles), props=properties)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = mi.Float(vertices.ravel())
    buffers["faces"] = mi.UInt32(np.array(triangles, np.uint32).ravel())
    buffers.update()
    return mesh


def _prism(prism: Prism, surface: Surface) -> object:
    outline, n = prism.rings[0], len(prism.rings[0])
    vertices = np.array([(x, y, z) for z in (prism.base, prism.top) for x, y in outline])
    triangles = []
    for corner in range(n):
        following = (corner + 1) % n
        triangles += [(corner, following, n + following), (corner, n + following, n + corner)]
        if 0 < corner < following:
            triangles += [(0, following, corner), (n, n + corner, n + following)]
    return _mesh(vertices, triangles, _bsdf(surface))


def _medium(air: Air) -> object:
    if not air.extinction:
        return None
    mu, g = np.linspace(-1, 1, 4001), air.g
    rayleigh = 3 * (1 + 3 * air.gamma + (1 - air.gamma) * mu**2) / (4 * (1 + 2 * air.gamma))
    mie = (1 - g * g) * (
        (1 + g * g - 2 * g * mu) ** -1.5 + air.f * (3 * mu**2 - 1) / (2 * (1 + g * g) ** 1.5)
    )
    phase = {"type": "tabphase", "values": ",".join(map(str, air.rayleigh * rayleigh + air.mie * mie))}
    albedo = air.scattering / air.extinction
    return mi.load_dict({"type": "homogeneous", "sigma_t": air.extinction, "albedo": albedo, "phase": phase})


def tracer(scene: Scene, sampling: str) -> Callable[[int], float]:
    """A function from a seed to the gain that SAMPLES paths give."""
    source, receiver = scene.transmitter, scene.receiver
    parts = {
        f"prism{index}": _prism(prism, scene.surfaces[prism.surface_number])
        for index, prism in enumerate(scene.site.prisms)
    }
    for index, mesh in enumerate(scene.site.meshes):
        vertices, corners = np.unique(mesh.corners.reshape(-1, 3), axis=0, return_inverse=True)
        both_sides = mi.load_dict(
            {"type": "twosided", "bsdf": _bsdf(scene.surfaces[mesh.surface_numbers[0]])}
        )
        parts[f"mesh{index}"] = _mesh(vertices, corners.reshape(-1, 3), both_sides)
    if terrain := scene.site.terrain:
        corners = terrain.triangles(*map(range, terrain.heights.shape)).reshape(-1, 3)
        vertices, corners = np.unique(corners, axis=0, return_inverse=True)
        both_sides = mi.load_dict({"type": "twosided", "bsdf": _bsdf(scene.surfaces[GROUND])})
        parts["terrain"] = _mesh(vertices, corners.reshape(-1, 3), both_sides)
    if scene.site.has_flat_ground:
        size = mi.ScalarTransform4f().scale(2e4)
        parts["ground"] = {"type": "rectangle", "to_world": size, "bsdf": _bsdf(scene.surfaces[GROUND])}
    pose = {"position": mi.ScalarPoint3f(_position(source)), "axis": mi.ScalarVector3f(source.axis)}
    parts["source"] = {
        "type": "source",
        "peak": source.peak,
        "exponent": source.exponent,
        "edge": source.edge,
    } | pose
    world, air = mi.load_dict({"type": "scene"} | parts), _medium(scene.air)
    integrator = mi.load_dict({"type": "volpath", "rr_depth": 3})
    sampler = mi.load_dict({"type": sampling, "sample_count": SAMPLES})
    sampler.set_samples_per_wavefront(SAMPLES)
    frame = mi.Frame3f(mi.Vector3f(receiver.axis))

    def gain(seed: int) -> float:
        sampler.seed(seed, SAMPLES)
        disk = mi.warp.square_to_uniform_disk_concentric(sampler.next_2d()) * float(
            np.sin(receiver.half_angle)
        )
        direction = frame.to_world(mi.Vector3f(disk.x, disk.y, dr.safe_sqrt(1 - dr.squared_norm(disk))))
        ray = mi.RayDifferential3f(mi.Ray3f(mi.Point3f(_position(receiver)), direction))
        return np.asarray(integrator.sample(world, sampler, ray, air)[0][0]).mean(dtype=float) * scene.etendue

    return gain
