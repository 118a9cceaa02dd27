"""Exported routes and fences, read back by code that the product does not share."""

import json

import numpy as np
import pymap3d
import shapely

FC = (46.5, 7.25)
DATUM = {"area.datum": {"lat_deg": FC[0], "lon_deg": FC[1]}}


def on_map(lat, lon, origin=FC):
    return np.column_stack(pymap3d.geodetic2enu(np.array(lat), np.array(lon), 0, *origin, 0)[:2])


def lat_lon(points):
    east, north = np.array(points, float).reshape(-1, 2).T
    return np.column_stack(pymap3d.enu2geodetic(east, north, 0, *FC, 0)[:2]).tolist()


def wavy(east, north, radius_m, corners):
    """A concave outline, which is at most 15% further out than the radius."""
    turn = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    points = complex(east, north) + radius_m * (1 + 0.15 * np.sin(5 * turn)) * np.exp(1j * turn)
    return np.column_stack([points.real, points.imag])


def write_fences(path, circles=(), polygons=(), inclusion=None):
    """A QGroundControl plan. Circles are east, north and the radius."""

    def circle(east, north, radius_m):
        return {"circle": {"center": lat_lon([east, north])[0], "radius": radius_m}}

    fence = {
        "circles": [{"inclusion": False} | circle(*each) for each in circles],
        "polygons": [{"inclusion": False, "polygon": lat_lon(each)} for each in polygons],
    }
    if np.ndim(inclusion) == 1:
        fence["circles"].append({"inclusion": True} | circle(*inclusion))
    elif inclusion is not None:
        fence["polygons"].append({"inclusion": True, "polygon": lat_lon(inclusion)})
    path.write_text(json.dumps({"fileType": "Plan", "geoFence": fence}))
    return str(path)


class Plan:
    """`points` are the waypoints on the map, and `open_air` is where the fence lets it fly."""

    def __init__(self, text, origin=FC):
        self.whole = json.loads(text)
        stops = [i["params"] for i in self.whole["mission"]["items"] if i["command"] == 16]
        self.waits_s, *_, lat, lon, self.heights_m = np.array(stops, float).T
        self.points = on_map(lat, lon, origin)
        self.line = shapely.LineString([*self.points, self.points[-1]])
        self.circles, self.polygons = (self.whole["geoFence"][k] for k in ("circles", "polygons"))
        self.items = len(self.circles) + sum(len(each["polygon"]) for each in self.polygons)
        shapes = {True: [], False: []}
        for each in self.polygons:
            polygon = shapely.Polygon(on_map(*np.array(each["polygon"]).T, origin))
            assert polygon.is_valid
            shapes[each["inclusion"]].append(polygon)
        for each in self.circles:
            centre = shapely.Point(on_map(*each["circle"]["center"], origin)[0])
            shapes[each["inclusion"]].append(centre.buffer(each["circle"]["radius"], quad_segs=200))
        (inside,) = shapes[True]
        self.open_air = inside - shapely.union_all(shapes[False])
