"""A plot's shapes in metres east and north, from its keys or from GeoJSON."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from firmware_sim.ground.obstacles import Obstacle
from firmware_sim.units import Floats
from sunloop.scenario import ground_schema
from sunloop.scenario.ground_schema import MOST_VERTICES, FieldTable
from sunloop.scenario.source import Source
from sunloop.scenario.values import KeyProblem, within
from traces.text import FileError, read_text

MOST_OBSTACLE_EDGES = 2000
LONGEST_M = 20_000
_LIMIT_MB = 10
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999  # WGS 84


class Origin(NamedTuple):
    """A flat map about this point. A kilometre away, it is out by about a tenth of a metre."""

    latitude_deg: float
    longitude_deg: float

    @property
    def metres_per_deg(self) -> Floats:
        """East and north."""
        latitude = math.radians(self.latitude_deg)
        squeeze = 1.0 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        normal_m = math.radians(_EQUATOR_M) / math.sqrt(squeeze)
        return np.array([normal_m * math.cos(latitude), normal_m * (1.0 - _ECCENTRICITY_SQUARED) / squeeze])

    def to_metres(self, longitude_latitude: Floats) -> Floats:
        return ((longitude_latitude - self[::-1] + 180.0) % 360.0 - 180.0) * self.metres_per_deg

    def to_degrees(self, points_m: Floats) -> Floats:
        return (points_m / self.metres_per_deg + self[::-1] + 180.0) % 360.0 - 180.0


@dataclass
class Plot:
    boundary: shapely.Polygon
    origin: Origin | None
    keep_outs: list[shapely.Polygon] = field(default_factory=list)
    obstacles: list[Obstacle] = field(default_factory=list)

    def buildable(self, setback_m: float, access_m: float) -> BaseGeometry:
        taken = shapely.union_all(
            [*self.keep_outs, *(each.outline.buffer(access_m, join_style="mitre") for each in self.obstacles)]
        )
        return self.boundary.buffer(-setback_m, join_style="mitre").difference(taken)


def read_plot(table: FieldTable, source: Source, notes: list[str]) -> Plot:
    """Raises `KeyProblem`."""
    origin = Origin(*table.origin_deg) if table.origin_deg else None
    if table.geojson_file:
        path = source.file("field.geojson_file", table.geojson_file)
        try:
            plot = _from_geojson(path, origin, notes)
        except (FileError, KeyProblem) as error:
            raise KeyProblem("geojson_file", f"{path}: {error}") from None
    else:
        with within("polygon_m"):
            plot = Plot(polygon(table.polygon_m or [], least_m=1.0), origin)
    if max(np.ptp(shapely.get_coordinates(plot.boundary), axis=0)) > LONGEST_M:
        raise KeyProblem("polygon_m", f"the plot is over {LONGEST_M / 1000:g} km across. Check that it is in metres.")
    for name, points in (table.keep_outs_m or {}).items():
        with within(f"keep_outs_m.{name}"):
            plot.keep_outs.append(polygon(points))
        if not plot.keep_outs[-1].intersects(plot.boundary):
            notes.append(f"field.keep_outs_m.{name} lies outside the plot, so it has no effect.")
    for name, each in table.obstacles.items():
        with within(f"obstacles.{name}"):
            plot.obstacles.append(Obstacle(name, _outline(each), each.height_m))
    if sum(len(each.outline.exterior.coords) for each in plot.obstacles) > MOST_OBSTACLE_EDGES:
        raise KeyProblem("obstacles", f"they have over {MOST_OBSTACLE_EDGES:,} sides in all. Draw them more simply.")
    return plot


def polygon(points: Sequence[Sequence[float]] | Floats, least_m: float = 0.0) -> shapely.Polygon:
    """Either way round, and closed or not. Vertices are counted from 1, as they are written."""
    written = np.array(points, dtype=np.float64).reshape(-1, 2)
    numbers = np.flatnonzero((written != np.roll(written, -1, axis=0)).any(axis=1))
    vertices = written[numbers]
    if len(vertices) < 3:
        raise KeyProblem("", "it has no area, with fewer than three different vertices. Give all its corners.")
    span_m = float(np.ptp(vertices, axis=0).max())
    if shapely.MultiPoint(vertices).convex_hull.area <= 1e-9 * span_m**2:
        raise KeyProblem("", "it has no area, since its vertices lie on one line. Check them.")
    if span_m < least_m and np.abs(vertices).max() <= 360.0:
        raise KeyProblem(
            "",
            f"it is only {span_m:.2g} across, near vertex 1 at {vertices[0].tolist()}, which looks like degrees. "
            "Give metres, or put longitudes and latitudes in a geojson_file.",
        )
    edges = [shapely.LineString(ends) for ends in zip(vertices, np.roll(vertices, -1, axis=0), strict=True)]
    for first, second in sorted(shapely.STRtree(edges).query(edges, predicate="intersects").T.tolist()):
        met = edges[first].intersection(edges[second]) if first < second else None
        if met and (met.length or second - first not in (1, len(edges) - 1)):
            x_m, y_m = shapely.get_coordinates(met)[0]
            raise KeyProblem(
                "",
                f"it crosses itself: the side from vertex {numbers[first] + 1} meets the side from vertex "
                f"{numbers[second] + 1}, at [{x_m:.10g}, {y_m:.10g}]. List the vertices in order round the boundary.",
            )
    return shapely.Polygon(vertices)


def _outline(table: ground_schema.Obstacle) -> shapely.Polygon:
    if table.polygon_m:
        with within("polygon_m"):
            return polygon(table.polygon_m)
    return _widened(np.array(table.line_m or [table.at_m or []]), table.radius_m)


def _widened(points_m: Floats, radius_m: float) -> shapely.Polygon:
    shape = shapely.LineString(points_m) if len(points_m) > 1 else shapely.Point(points_m[0])
    return shape.buffer(radius_m, quad_segs=1 if len(points_m) > 1 else 3)


def _from_geojson(path: Path, origin: Origin | None, notes: list[str]) -> Plot:
    """The largest polygon is the plot. Shapes with a height are obstacles. Holes and other polygons stay free."""
    try:
        shapes = list(_shapes(json.loads(read_text(path, _LIMIT_MB)), {}))
    except json.JSONDecodeError as error:
        raise FileError(f"line {error.lineno} is not valid JSON ({error.msg}). Export it again.") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError) as error:
        if isinstance(error, FileError):
            raise
        raise FileError("it is not GeoJSON, or its coordinates or heights are not numbers. Export it again.") from None
    areas = [each for each in shapes if each.is_area and not each.height_m]
    if not areas:
        raise FileError("it has no Polygon without a height. Draw the boundary as one.")
    if origin is None:
        corner = max(areas, key=lambda each: np.ptp(each.rings[0], axis=0).prod()).rings[0].min(axis=0)
        origin = Origin(float(corner[1]), float(corner[0]))
    outlines = [polygon(origin.to_metres(ring)) for each in areas for ring in each.rings]
    boundary, *others = sorted(outlines, key=lambda each: -each.area)
    if apart := [each for each in others if boundary.intersection(each).area < 0.01 * each.area]:
        notes.append(f"{path.name}: only its largest plot is used. Polygons outside that: {len(apart)}.")
    plot = Plot(boundary, origin, [each for each in others if each not in apart])
    for number, each in enumerate((each for each in shapes if each.height_m), 1):
        points_m = origin.to_metres(each.rings[0])
        outline = polygon(points_m) if each.is_area else _widened(points_m, each.radius_m)
        plot.obstacles.append(Obstacle(each.name or f"obstacle {number}", outline, each.height_m))
    if bare := sum(not (each.is_area or each.height_m) for each in shapes):
        notes.append(f"{path.name}: points and lines with no height_m were left out: {bare}.")
    return plot


class _Shape(NamedTuple):
    rings: list[Floats]
    is_area: bool
    name: str
    height_m: float
    radius_m: float


def _shapes(node: dict[str, Any], properties: dict[str, Any]) -> Iterator[_Shape]:
    kind = node["type"]
    if kind == "Feature":
        yield from _shapes(node["geometry"], node.get("properties") or {}) if node.get("geometry") else ()
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for each in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _shapes(each, properties)
    elif kind.startswith("Multi"):
        for each in node["coordinates"]:
            yield from _shapes({"type": kind.removeprefix("Multi"), "coordinates": each}, properties)
    else:
        nested = {"Point": [[node["coordinates"]]], "LineString": [node["coordinates"]], "Polygon": node["coordinates"]}
        rings = [
            np.array([point[:2] for point in ring], dtype=np.float64).reshape(len(ring), 2) for ring in nested[kind]
        ]
        if not all((np.abs(ring) <= (360.0, 89.0)).all() for ring in rings):
            raise FileError("its coordinates are not longitudes and latitudes. Export it in WGS 84 (EPSG:4326).")
        if not 0 < max(map(len, rings)) <= MOST_VERTICES:
            raise FileError(f"a shape has no vertices, or over {MOST_VERTICES:,}. Simplify it.")
        height_m, radius_m = (
            float(str(properties.get(f"{key}_m") or properties.get(key) or usual).removesuffix("m"))
            for key, usual in (("height", 0.0), ("radius", 0.5))
        )
        if not (0.0 <= height_m <= 1000.0 and 0.0 < radius_m <= 100.0):
            raise FileError("a height is outside 0 to 1,000, or a radius outside 0 to 100. Give them in metres.")
        yield _Shape(rings, kind == "Polygon", str(properties.get("name") or ""), height_m, radius_m)
