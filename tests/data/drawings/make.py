"""Writes the test drawings with ezdxf, and in plate.csv the holes that ezdxf itself finds in them."""

import ezdxf
from ezdxf.math import Vec3

ezdxf.options.write_fixed_meta_data_for_testing = True
LAYER = "Отверстия"
DOWN = {"extrusion": (0, 0, -1)}


def plate(version):
    doc = ezdxf.new(version, units=1)
    doc.encoding = "cp1251"
    doc.layers.add(LAYER)
    pair = doc.blocks.new("Pair", base_point=(1, 2))
    pair.add_circle((1.1, 2), 0.02)
    pair.add_circle((-1.2, 2.1), 0.03, DOWN)
    group = doc.blocks.new("Group", base_point=(-0.1, 0))
    group.add_blockref("PAIR", (0, 0), {"rotation": 30, "xscale": -1})
    group.add_blockref("Pair", (0.1, 0.4), {"xscale": 0.5, "yscale": 0.5, **DOWN})
    space, on = doc.modelspace(), {"layer": LAYER}
    array = space.add_blockref("Group", (1, -2), {"rotation": 20, "xscale": 2, "yscale": 2, **on})
    array.grid(size=(2, 3), spacing=(2, 1.5))
    space.add_blockref("Group", (5, 1), {"rotation": 70, **on, **DOWN}).grid((2, 1), (1, 0))
    space.add_line((0, 0), (1, 1))
    doc.layout().add_circle((0, 0), 1, on)
    return doc


def circles(entities):
    for entity in entities:
        if entity.dxftype() == "INSERT":
            for copy in entity.multi_insert():
                yield from circles(copy.virtual_entities())
        elif entity.dxftype() == "CIRCLE":
            yield entity.ocs().to_wcs(Vec3(entity.dxf.center)), entity.dxf.radius


plate("R12").saveas("r12.dxf")
plate("R12").saveas("r12_binary.dxf", fmt="bin")
plate("R2018").saveas("r2018_binary.dxf", fmt="bin")
with open("plate.csv", "w") as table:
    print("x_mm,y_mm,diameter_mm", file=table)
    for center, radius in circles(plate("R2018").modelspace()):
        print(25.4 * center.x, 25.4 * center.y, 50.8 * radius, sep=",", file=table)
