"""One small synthetic block model, written as each mining package and format would write it."""

import gzip
import io
import json
import struct
import zipfile
import zlib

import numpy as np
import polars as pl

from headframe.errors import InvalidInput
from headframe_orebody.blocks import read_blocks
from headframe_orebody.kinds import read_kinds
from headframe_sdk import load_case

COUNTS, SIZE, CORNER = (3, 2, 2), (10, 20, 5), (512_000, 7_100_000, 300)
INDEX = np.column_stack(np.unravel_index(np.arange(12), COUNTS, order="F"))
XYZ = CORNER + (INDEX + 0.5) * SIZE
AU, DENSITY, ROCK = 0.25 * np.arange(12), np.tile([2.5, 2.75], 6), ["007", "010", "007"] * 4
BLOCKS = sorted(zip(*XYZ.T.tolist(), (1000 * DENSITY).tolist(), AU.tolist(), ROCK, strict=True))


def rows(form, xyz=XYZ, density=DENSITY):
    """Fill in a line for each block."""
    return "".join(
        form.format(n=n, x=x, y=y, z=z, d=d, au=au, rock=rock) + "\n"
        for n, ((x, y, z), d, au, rock) in enumerate(
            zip(xyz.tolist(), density.tolist(), AU.tolist(), ROCK, strict=True)
        )
    )


def load(folder, data, name="model.csv", case="", **settings):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    (folder / "case.yaml").write_text(f"block_model: {json.dumps({'file': name, **settings})}\n{case}")
    return load_case("openpit", "pit", folder)


def blocks_in(case):
    """Return each block's centroid, tonnes, grade and rock type, as a service sees them."""
    try:
        blocks = read_blocks(case.request.block_model)
        au, rock = blocks.table.numbers("au", least=0), read_kinds(blocks, "rock_type", "")
    except InvalidInput as error:
        raise case.locate(error) from None
    index = np.column_stack(np.unravel_index(blocks.grid.cell, blocks.grid.counts, order="F"))
    xyz = (blocks.grid.origin_m + index * blocks.grid.size_m).round(2)
    names = np.take(rock.names, rock.code).tolist()
    return sorted(zip(*xyz.T.tolist(), blocks.tonnes.round(0).tolist(), au.round(6).tolist(), names, strict=True))


PLAIN = "x,y,z,density,au,rock_type\n" + rows("{x},{y},{z},{d},{au},{rock}")
DATAMINE = "IJK,XC,YC,ZC,XINC,YINC,ZINC,DENSITY,AU,CU,ROCKTYPE,XMORIG,NX\n" + rows(
    "{n},{x},{y},{z},10,20,5,{d},{au},-,{rock},512000,3"
)
VULCAN = (
    "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,volume,sg,au,rock_type,a,b,c,d,e,f\n"
    "Variable descriptions:,,,,,,,Dry density,Gold 2026,Lithology,,,,,,\n"
    "Variable types:,,,,,,,float,float,name,float,float,float,float,float,float\n"
    "Variable defaults:,,,,,,,-99,-99,none,-99,-99,-99,-99,-99,-99\n"
) + rows("{x},{y},{z},10,20,5,1000,{d},{au},{rock},1,2,3,4,5,6")
SURPAC = "Y, X, Z, size(Y), size(X), size(Z), sg, au, rock_type\n" + rows(
    '{y:.3f}, {x:.3f}, {z:.3f}, 20.000, 10.000, 5.000, {d}, {au}, "{rock}"'
)
LEAPFROG_HEAD = """# model.csv
#   exported from Leapfrog Geo
#   rotation type: Leapfrog
#   azimuth: 0 degrees (rotate clockwise around the Z axis when looking down)
#   dip: 0 degrees
#   pitch: 0 degrees
#   parent block size: 10 20 5
#   size in parent blocks: 3 2 2 = 12
#   minimum parent centroid: 512005 7100010 302.5
Id,X,Y,Z,dX,dY,dZ,Density,Au,Rock Type
"""
LEAPFROG = LEAPFROG_HEAD + rows("{n},{x},{y},{z},10,20,5,{d},{au},{rock}")
LEAPFROG_HALVES = (
    LEAPFROG_HEAD
    + rows("1{n},{x},{y},{z},2,20,5,{d},{au},{rock}", XYZ - [4, 0, 0])
    + rows("20{n},{x},{y},{z},8,20,5,{d},{au},{rock}", XYZ + np.array([1, 0, 0]))
)


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(data := io.BytesIO())
    return data.getvalue()


PARQUET = parquet(x=XYZ[:, 0], y=XYZ[:, 1], z=XYZ[:, 2], density=DENSITY.astype("f4"), au=AU, rock_type=ROCK)


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def omf_1(order="C", au=AU, counts=COUNTS, **geometry):
    """With order C, z runs fastest."""
    body, index = b"", {}
    codes = np.array([ROCK.index(each) for each in ROCK])
    for name, values in {"au": au, "density": DENSITY, "rock_type": codes}.items():
        packed = zlib.compress(np.resize(values, len(au)).reshape(counts, order="F").tobytes(order))
        stored = {"start": 60 + len(body), "length": len(packed), "dtype": values.dtype.str}
        index[f"{name} array"] = {"__class__": "ScalarArray", "array": stored}
        index[name] = {"__class__": "ScalarData", "name": name, "location": "cells", "array": f"{name} array"}
        body += packed
    index["rock_type"] |= {"__class__": "MappedData", "legends": ["legend"]}
    tensors = {f"tensor_{axis}": [size] * count for axis, size, count in zip("uvw", SIZE, counts, strict=True)}
    index |= {
        "legend": {"__class__": "Legend", "values": "names"},
        "names": {"__class__": "StringArray", "array": ROCK[:2]},
        "grid": {"__class__": "VolumeGridGeometry", "origin": [0, 0, CORNER[2]], **tensors, **geometry},
        "model": {
            "__class__": "VolumeElement",
            "name": "pit",
            "geometry": "grid",
            "data": ["au", "density", "rock_type"],
        },
        "project": {"__class__": "Project", "origin": [*CORNER[:2], 0], "units": "m"},
    }
    head = b"\x84\x83\x82\x81" + b"OMF-v0.9.0".ljust(48, b"\0") + struct.pack("<Q", 60 + len(body))
    return head + body + json.dumps(index).encode()


def omf_2_draft():
    def attribute(name, kind, data_type):
        array = {"array": name, "data_type": data_type}
        return {"name": name, "location": "cells", "schema": f"org.omf.v2.attribute.{kind}", "array": array}

    element = {
        "name": "pit",
        "schema": "org.omf.v2.elements.blockmodel.regular",
        "corner": CORNER,
        "block_count": COUNTS,
        "block_size": SIZE,
        "attributes": [
            attribute("au", "numeric", "Float64Array"),
            attribute("density", "numeric", "Float32Array"),
            attribute("rock_type", "string", "StringArray"),
        ],
    }
    arrays = {"au": AU.tobytes(), "density": DENSITY.astype("f4").tobytes(), "rock_type": json.dumps(ROCK)}
    return zipped({"project.json": json.dumps({"elements": [element]}), **arrays})


def omf_2_parts(names=("pit",), counts=COUNTS, halves=False):
    """With `halves`, each block is split unevenly along x, and only the density is given by sub-block."""

    def attribute(name, kind, location="Primitives", **more):
        return {"name": name, "location": location, "data": {"type": kind, "values": {"filename": name}, **more}}

    geometry = {
        "type": "BlockModel",
        "orient": {"origin": CORNER},
        "grid": {"type": "Regular", "size": SIZE, "count": counts},
    }
    if halves:
        geometry["subblocks"] = {"count": [4, 1, 1], "subblocks": {"filename": "parts", "item_count": 24}}
    attributes = [
        attribute("au", "Number") | {"units": "g/t"},
        attribute("density", "Number", "Subblocks" if halves else "Primitives") | {"units": "kg/m3"},
        attribute("rock_type", "Category", names={"filename": "names"}),
    ]
    corners = np.tile([[0, 0, 0, 1, 1, 1], [1, 0, 0, 4, 1, 1]], (12, 1))
    parts = np.hstack([INDEX.repeat(2, axis=0), corners])
    index = {"elements": [{"name": name, "geometry": geometry, "attributes": attributes} for name in names]}
    return index, {
        "au": parquet(number=AU),
        "density": parquet(number=1000 * DENSITY.repeat(1 + halves)),
        "rock_type": parquet(index=[ROCK.index(each) for each in ROCK]),
        "names": parquet(name=ROCK[:2]),
        "parts": parquet(**{str(position): column for position, column in enumerate(parts.T)}),
    }


def omf_2(index=None, **options):
    own_index, arrays = omf_2_parts(**options)
    return zipped({"index.json.gz": gzip.compress(json.dumps(index or own_index).encode(), mtime=0), **arrays})
