"""Draws a hole in every way in outlines.dxf, and lists in outlines.csv the circles of the same areas."""

import math

import ezdxf
import numpy as np
from ezdxf import path, xclip
from ezdxf.math import BSpline, Matrix44, Vec3, rational_bspline_from_arc

ezdxf.options.write_fixed_meta_data_for_testing = True
DOWN = {"extrusion": (0, 0, -1)}
doc = ezdxf.new("R2018", units=4)
space, rows = doc.modelspace(), []


def ring(x, y, count, radius=1.0):
    return [Vec3(x, y) + Vec3.from_angle(math.tau * k / count, radius) for k in range(count)]


def expect(name, points):
    """Records the area and centroid of a polygon."""
    x, y = np.array([(point.x, point.y) for point in points]).T
    cross = x * np.roll(y, -1) - np.roll(x, -1) * y
    center = [((v + np.roll(v, -1)) * cross).sum() / (3 * cross.sum()) for v in (x, y)]
    rows.append((*center, math.sqrt(2 * abs(cross.sum()) / math.pi), name))


def expect_spline(name, spline):
    tool = spline.construction_tool()
    knots = tool.knots()
    expect(name, tool.points(np.linspace(knots[tool.degree], knots[tool.count], 4000)))


# Splines.
nurbs = rational_bspline_from_arc((0, 0), 1, 0, 360)
space.add_spline().apply_construction_tool(nurbs)
rows.append((0, 0, 2, "rational"))
spline = space.add_spline()
spline.set_closed(ring(3, 0, 8))
expect_spline("periodic", spline)
spline = space.add_spline([*ring(6, 0, 7), (7, 0)])
spline.dxf.start_tangent = spline.dxf.end_tangent = (0, 1, 0)
expect_spline("fit points and tangents", spline)
# Through evenly spaced points, the periodic cubic is the uniform B-spline of a larger polygon.
space.add_spline(ring(9, 0, 8)).closed = True
control = ring(9, 0, 8, 3 / (2 + math.cos(math.tau / 8)))
expect("closed fit points", BSpline(control + control[:3], knots=range(15)).points(np.linspace(3, 11, 4000)))
quarters = list(path.to_bsplines_and_vertices(path.unit_circle(transform=Matrix44.translate(12, 0, 0))))
expect_spline("Bezier", space.add_spline().apply_construction_tool(quarters[0]))

# Polylines, and halves of an ellipse.
space.add_polyline3d(ring(0, 3, 24), close=True)
expect("3D polyline", ring(0, 3, 24))
wide = {"default_start_width": 1, "default_end_width": 1, **DOWN}
space.add_polyline2d([(-3.5, 3, 1), (-2.5, 3, 1)], "xyb", close=True, dxfattribs=wide)
rows.append((3, 3, 2, "dot"))
space.add_ellipse((6, 3), (0.6, 0.8), 0.99, 0, math.pi)
space.add_ellipse((6, 3), (0.6, 0.8), 0.99, 0, math.pi, DOWN)
rows.append((6, 3, 2 * math.sqrt(0.99), "halves"))

# Hatches: the first covers the sheet and has two holes as islands, one with its own circle.
hatch = space.add_hatch()
hatch.set_pattern_fill("ANSI31")
hatch.paths.add_polyline_path([(-2, -2), (14, -2), (14, 20), (-2, 20)])
hatch.paths.add_polyline_path([(-1, 6, 1), (1, 6, 1)], flags=0)
hatch.paths.add_polyline_path(ring(3, 6, 20), flags=0)
hatch.set_seed_points([(5, 5)])
space.add_circle((3, 6), 1)
edges = space.add_hatch(dxfattribs=DOWN).paths.add_edge_path()
edges.add_arc((-6, 6), 1, 30, 100, ccw=False)
edges.add_arc((-6, 6), 1, 100, 30)
edges = space.add_hatch().paths.add_edge_path()
edges.add_spline(
    control_points=[point + (9, 6) for point in nurbs.control_points],
    knot_values=nurbs.knots(),
    weights=nurbs.weights(),
    degree=2,
)
rows += [(x, 6, 2, "hatch") for x in (0, 3, 6, 9)]
edges = space.add_hatch().paths.add_edge_path()
edges.add_ellipse((12, 6), (1, 0), 0.99, 40, 200, ccw=False)
edges.add_ellipse((12, 6), (1, 0), 0.99, 200, 40)
rows.append((12, 6, 2 * math.sqrt(0.99), "elliptic edges"))
edges, points = space.add_hatch().paths.add_edge_path(), ring(9, 3, 18)
for k in range(18):
    edges.add_line(points[k - 1], points[k])
expect("straight edges", points)

# Clips of a turned, mirrored block: one hides a hole and cuts another, and one is switched off.
block = doc.blocks.new("Row", base_point=(1, 1))
for k in range(4):
    block.add_circle((2 * k, 0), 0.5)
for y, shown in [(11, 2), (16, 4)]:
    insert = space.add_blockref("Row", (8, y), {"rotation": 10, "xscale": -1.2, "yscale": 1.2})
    clip, place = xclip.XClip(insert), insert.matrix44()
    # As AutoCAD does, store the boundary in world coordinates.
    clip.set_block_clipping_path(place.transform_vertices([(-2, -1), (4, -1), (4, 1), (-2, 2)]))
    rows += [(*place.transform((2 * k, 0)).vec2, 1.2, "clipped") for k in range(shown)]
    place.inverse()
    clip.get_spatial_filter().set_inverse_insert_matrix(place)
clip.disable_clipping()

doc.saveas("outlines.dxf", fmt="bin")
with open("outlines.csv", "w") as table:
    print("x_mm,y_mm,diameter_mm,drawn_as", file=table)
    for *numbers, name in rows:
        print(*(f"{number:.7f}" for number in numbers), name, sep=",", file=table)
