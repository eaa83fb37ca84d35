import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.maths.ground import terrain_range
from lander_core.planet import Planet
from lander_models.terrain.raster import RasterTerrain

rasterio = pytest.importorskip("rasterio")
warp = pytest.importorskip("rasterio.warp")

DATA = Path(__file__).parents[3] / "shared/data/terrain"
TILE, GLOBE = DATA / "Shoemaker_final_adj_5mpp_surf_1k.tif", DATA / "ldem_4.img"
needs_lola = pytest.mark.skipif(not DATA.exists(), reason="the LOLA maps are not in ../shared")
MOON = Planet()
SPHERE = "+proj=longlat +R=1737400"
SHOEMAKER = (-87.1835, 62.835)

LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {bytes}
FILE_RECORDS = 180
^IMAGE = "globe.img"
OBJECT = IMAGE
  LINES = 180
  LINE_SAMPLES = 360
  SAMPLE_TYPE = {type}
  SAMPLE_BITS = {bits}
  UNIT = {unit}
  SCALING_FACTOR = {scale}
  OFFSET = {offset}
END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
  MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
  MAP_RESOLUTION = 1 <pix/deg>
  MAP_SCALE = 30.3233504 <km/pix>
  A_AXIS_RADIUS = 1737.4 <km>
  B_AXIS_RADIUS = 1737.4 <km>
  C_AXIS_RADIUS = 1737.4 <km>
  CENTER_LATITUDE = 0 <deg>
  CENTER_LONGITUDE = 180 <deg>
  LINE_PROJECTION_OFFSET = {line} <pix>
  SAMPLE_PROJECTION_OFFSET = {sample} <pix>
{edges}END_OBJECT = IMAGE_MAP_PROJECTION
END
"""
EDGES = "MAXIMUM_LATITUDE = 90 <deg>\nMINIMUM_LATITUDE = -90\nWESTERNMOST_LONGITUDE = 0\n"


def points(latitudes, longitudes):
    pairs = np.radians(np.column_stack(np.broadcast_arrays(latitudes, longitudes)))
    return np.array([MOON.point(*pair) for pair in pairs])


def terrain(file, site, planet=MOON, **params):
    setting = Setting(planet, SiteFrame(planet, points(*site)[0]), 0, "environment/terrain")
    return RasterTerrain(RasterTerrain.Params(file=str(file), **params), setting)


def pixel_centres(crs, transform, rows, columns):
    """By PROJ."""
    pixels = [np.ravel(columns) + 0.5, np.ravel(rows) + 0.5, np.ones(np.size(rows))]
    x, y, _ = np.reshape(transform, (3, 3)) @ pixels
    longitudes, latitudes = warp.transform(crs, SPHERE, x, y)
    return np.array(latitudes), np.array(longitudes)


def write(path, values, crs, transform, scale=1.0, offset=0.0, tags=(), **profile):
    rows, columns = values.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **profile
    ) as file:
        file.update_tags(**dict(tags))
        file.write(values, 1)
        file.scales, file.offsets = [scale], [offset]
    return path


@needs_lola
def test_the_global_map_gives_its_known_heights():
    globe = terrain(GLOBE, (0, 0))
    assert globe.heights(points(-45.375, 177.625)) == pytest.approx(-5921.5)  # Chang'e-4's pixel
    assert globe.heights(points(-45.4446, 177.5991)) == pytest.approx(-5935, abs=20)
    assert globe.heights(points(-87.125, 62.875)) == pytest.approx(475.5)


@needs_lola
def test_every_pixel_of_the_tile_lies_where_proj_puts_it():
    with rasterio.open(TILE) as file:
        values = file.read(1)
        centres = pixel_centres(file.crs, file.transform, *np.indices(values.shape))
    heights = terrain(TILE, SHOEMAKER, blend_m=0).heights(points(*centres))
    assert np.abs(heights - values.ravel()).max() < 1e-4
    assert (heights.min(), heights.max()) == pytest.approx((467.7, 593.4), abs=0.05)
    assert heights.mean() == pytest.approx(539, abs=0.5)


@needs_lola
def test_the_tile_blends_into_the_globe_and_rays_meet_it():
    both = terrain(TILE, SHOEMAKER, global_file=str(GLOBE))
    frame = SiteFrame(MOON, points(*SHOEMAKER)[0])
    line = frame.point_fixed(np.outer(np.arange(1500.0), [1, 0, 0]))
    heights = both.heights(line)
    assert heights[:400] == pytest.approx(terrain(TILE, SHOEMAKER).heights(line[:400]))
    assert heights[1000:] == pytest.approx(terrain(GLOBE, SHOEMAKER).heights(line[1000:]))
    assert np.abs(np.diff(heights)).max() < 1.5  # the maps are 150 m apart at this edge

    origin = frame.point_fixed(np.array([-900.0, 0.0, 1500.0]))
    ray = np.array([0.6, 0.0, -0.8]) @ frame.axes_fixed
    distance = terrain_range(both.handle, MOON.radius_m, 0.0, tuple(origin), tuple(ray), 0.0)
    hit = origin + distance * ray
    assert np.linalg.norm(hit) - MOON.radius_m == pytest.approx(both.heights(hit[None]), abs=0.01)


@pytest.mark.parametrize("registration", ["Area", "Point"])
@pytest.mark.parametrize(
    ("crs", "pixel", "corner"),
    [
        (SPHERE, 0.01, (179.0, 20.0)),
        (SPHERE, 0.01, (300.0, -20.0)),
        ("+proj=eqc +lat_ts=26 +lat_0=5 +lon_0=180 +x_0=500 +R=1737400", 2.0, (-4e6, 6e5)),
        ("+proj=stere +lat_0=90 +lat_ts=80 +lon_0=45 +R=1737400", 20.0, (-2e3, 1e3)),
        ("+proj=stere +lat_0=-40 +lon_0=10 +k=0.99 +R=1737400 +units=km", 0.02, (30.0, 70.0)),
    ],
)
def test_projection_scale_and_registration(tmp_path, crs, pixel, corner, registration):
    counts = np.random.default_rng(0).integers(-999, 999, (150, 270), dtype=np.int16)
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    tags = {"AREA_OR_POINT": registration}
    file = write(tmp_path / "map.tif", counts, crs, transform, 0.5, 1737400.0, tags)
    rows, columns = np.mgrid[0:149:3, 0:269:3]
    latitudes, longitudes = pixel_centres(crs, transform, rows, columns + 0.25)
    ground = terrain(file, (latitudes[0], longitudes[0]), blend_m=0)
    expected = 0.5 * (0.75 * counts[rows, columns] + 0.25 * counts[rows, columns + 1])
    assert ground.heights(points(latitudes, longitudes)) == pytest.approx(
        expected.ravel(), abs=1e-3
    )


@pytest.mark.parametrize(
    ("dtype", "name", "unit", "scale", "offset", "first", "edges"),
    [
        ("<i2", "LSB_INTEGER", "METER", 0.5, 1737400.0, 0, ""),
        (">i2", "MSB_INTEGER", "METER", 1.0, 0.0, 1, EDGES),
        ("<f4", "PC_REAL", "KILOMETER", 1.0, 1737.4, 0, EDGES),
    ],
)
def test_a_labelled_pds_globe_has_no_seam(tmp_path, dtype, name, unit, scale, offset, first, edges):
    metres = np.random.default_rng(0).integers(-999, 999, (180, 360))
    counts = (metres / scale / (1000 if unit == "KILOMETER" else 1)).astype(dtype)
    counts.tofile(tmp_path / "globe.img")
    size = counts.itemsize
    layout = {"bytes": 360 * size, "bits": 8 * size, "line": 89.5 + first, "sample": 179.5 + first}
    label = LABEL.format(type=name, unit=unit, scale=scale, offset=offset, edges=edges, **layout)
    (tmp_path / "globe.lbl").write_text(label)
    globe = terrain(tmp_path / "globe.img", (0, 0))
    assert globe.heights(points(59.5, [0.5, 200.5])) == pytest.approx(
        metres[30, [0, 200]], abs=0.01
    )
    seam = globe.heights(points(59.5, [-1e-9, 1e-9]))
    assert seam == pytest.approx(metres[30, [0, -1]].mean(), abs=0.01)
    pole = globe.heights(points(-90 + 1e-9, [0, 77, 200]))
    assert pole == pytest.approx(metres[-1].mean(), abs=0.01)


def test_no_data_shows_the_map_beneath(tmp_path):
    values = np.full((20, 20), 100, np.int16)
    values[10:, 10:] = -32768
    corner = rasterio.Affine(0.1, 0, -1, 0, -0.1, 1)
    tile = write(tmp_path / "tile.tif", values, SPHERE, corner, nodata=-32768)
    np.full((180, 360), 14, "<i2").tofile(tmp_path / "ldem_1.img")
    ground = terrain(tile, (0.5, -0.5), global_file=str(tmp_path / "ldem_1.img"))
    assert ground.heights(points(-0.5, [-0.5, 0, 0.5, 5])) == pytest.approx([100, 53.5, 7, 7])
    with pytest.raises(InputError, match=r"no data at the site.*latitude_deg: -?0.0000"):
        terrain(tile, (-0.5, 0.5))


def test_a_huge_map_is_read_by_the_window(tmp_path):
    rows, path = 180 * 64, tmp_path / "ldem_64.img"
    counts = np.memmap(path, "<i2", "w+", shape=(rows, 2 * rows))  # 530 MB, nearly all holes
    counts[rows // 2 - 1 : rows // 2 + 1, :2] = 20
    counts.flush()
    place = points(0, 1 / 64)
    terrain(path, (0, 0)).heights(place)
    tracemalloc.start()
    ground = terrain(path, (0, 0))
    elsewhere = points(np.linspace(-80, 80, 300), np.linspace(9, 350, 300))  # more than is kept
    heights = ground.heights(np.vstack([place, elsewhere, place]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert heights == pytest.approx([10, *[0] * 300, 10])
    assert peak < 40e6


def test_unusable_files_are_refused(tmp_path):
    corner, flat = rasterio.Affine(1, 0, -2, 0, -1, 2), np.zeros((4, 4), np.float32)
    (tmp_path / "text.tif").write_text("heights")
    (tmp_path / "ldem_4.img").write_bytes(bytes(100))
    write(tmp_path / "mercator.tif", flat, "+proj=merc +R=1737400", corner)
    write(tmp_path / "mars.tif", flat, "+proj=longlat +R=3396190", corner)
    write(tmp_path / "nowhere.tif", flat, None, corner)
    for name, message in {
        "absent.tif": "no such file",
        "text.tif": "cannot be read",
        "ldem_4.img": "label",
        "mercator.tif": "gdalwarp",
        "mars.tif": "radius 3396190",
        "nowhere.tif": "where it lies",
    }.items():
        with pytest.raises(InputError, match=message):
            terrain(tmp_path / name, (0, 0))


DEGREE = rasterio.Affine(0.1, 0, -1, 0, -0.1, 1)


def site_height(file, planet=MOON, **params):
    return terrain(file, (0, 0), planet, **params).heights(points(0, [0]))[0]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("value", "scale", "offset", "params"),
    [
        (-2.0, 1.0, 1737.4, {}),
        (-4000, 0.0005, 1737.4, {}),
        (-2.0, 1.0, 0.0, {"unit": "km"}),
        (1735.4, 1.0, 0.0, {"unit": "km"}),
        (-2600, 1.0, 0.0, {"datum_radius_m": 1_738_000}),
    ],
)
def test_units_offsets_and_datums(tmp_path, value, scale, offset, params):
    file = write(tmp_path / "map.tif", np.full((20, 20), value), SPHERE, DEGREE, scale, offset)
    assert site_height(file, **params) == pytest.approx(-2000)


@pytest.mark.parametrize(
    ("middle", "message"),
    [(-2.0, "kilometres"), (1735.4, "kilometres"), (25_000.0, "implausibly far")],
)
def test_ground_that_cannot_be_right_gets_a_warning(tmp_path, middle, message):
    values = middle + np.random.default_rng(0).uniform(-0.1, 0.1, (20, 20))
    with pytest.warns(UserWarning, match=message):
        site_height(write(tmp_path / "map.tif", values, SPHERE, DEGREE))


def test_ground_far_beyond_any_relief_is_refused(tmp_path):
    millimetres = write(tmp_path / "map.tif", np.full((20, 20), -6e5), SPHERE, DEGREE)
    with pytest.raises(InputError, match=r"-600,000 m from the reference sphere.* unit"):
        site_height(millimetres)
    assert site_height(millimetres, unit="mm") == pytest.approx(-600)


@pytest.mark.parametrize(
    ("dtype", "fill", "params"),
    [
        *(("int16", fill, {}) for fill in (-32768, -32767, 32767, -9999)),
        *(("float32", fill, {}) for fill in (-32768, -9999, -99999, -3.4028227e38, 1e30, np.nan)),
        ("uint16", 65535, {}),
        ("int32", -(2**31), {}),
        ("float32", -1e7, {}),
        ("float32", 0.1, {"no_data": 0.1}),
    ],
)
def test_an_undeclared_fill_value_is_no_ground(tmp_path, dtype, fill, params):
    values = np.full((20, 20), 100, dtype)
    values[8:12, 8:12] = fill
    with pytest.raises(InputError, match="no data at the site"):
        site_height(write(tmp_path / "map.tif", values, SPHERE, DEGREE), **params)


def test_ground_that_passes_through_a_customary_fill_value_stays(tmp_path):
    values = np.tile(np.arange(-10_008, -9_988, dtype=np.int16), (20, 1))
    file = write(tmp_path / "map.tif", values, SPHERE, DEGREE, 0.5)
    assert site_height(file) == pytest.approx(-9998.5 / 2)


def pds_globe(folder, value, *changes):
    np.full((180, 360), value, "<f4").tofile(folder / "globe.img")
    fields = {"bytes": 1440, "bits": 32, "line": 89.5, "sample": 179.5, "edges": EDGES}
    label = LABEL.format(type="PC_REAL", unit="METER", scale=1, offset=0, **fields)
    for old, new in changes:
        label = label.replace(old, new)
    (folder / "globe.lbl").write_text(label)
    return folder / "globe.lbl"


@pytest.mark.parametrize(
    "change",
    [
        ("END\n", 'OBJECT = NOTES\n UNIT = KILOMETER\n TEXT = "\nUNIT = FEET"\nEND_OBJECT\nEND\n'),
        ("OFFSET = 0", "OFFSET = 1737.4 <km>"),
        ("UNIT = METER", 'UNIT =\n    "METERS" /* above the sphere */'),
    ],
    ids=["unit of another object", "offset in its own unit", "value on the next line"],
)
def test_a_label_is_read_by_its_structure(tmp_path, change):
    assert site_height(pds_globe(tmp_path, -2000, change)) == pytest.approx(-2000)


def test_a_local_radius_is_no_datum(tmp_path):
    mars = Planet(gm_m3_s2=4.2828e13, radius_m=3_396_190)
    label = pds_globe(tmp_path, -2561.6, ("1737.4", "3394.8398133163"))
    with pytest.warns(UserWarning, match=r"3,394,839.8 m.*datum_radius_m"):
        assert site_height(label, mars) == pytest.approx(-2561.6)
    assert site_height(label, mars, datum_radius_m=3_396_000) == pytest.approx(-2751.6)


def test_an_image_that_is_cut_short_is_refused(tmp_path):
    label = pds_globe(tmp_path, 5)
    os.truncate(tmp_path / "globe.img", 200_000)
    with pytest.raises(InputError, match="cut short"):
        site_height(label)


def test_check_prints_the_ground(tmp_path, lander):
    values = np.tile(np.linspace(-3.0, -1.0, 21), (21, 1))  # rising to the east
    write(tmp_path / "km.tif", values, SPHERE, rasterio.Affine(2, 0, -21, 0, -2, 21), 1.0, 1737.4)
    keys = ("--set", "environment.terrain={plugin: raster, file: km.tif}")
    keys += (
        "--set",
        "site={latitude_deg: 0, longitude_deg: 0}",
        "--set",
        "start={uprange_m: 303234, heading_deg: 90}",
    )
    ground = lander("check", "orel-slew", "--set", "planet={}", *keys, "--json").json["ground"]
    expected = {"site_height_m": -2000, "track_lowest_m": -2500, "track_highest_m": -2000}
    assert ground == pytest.approx(expected, abs=0.01)


LIMITED = """
import resource, sys
from pathlib import Path
import rasterio
from lander_models.terrain.raster_files import open_raster
from lander_models.terrain.raster_values import Stated

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
file = open_raster(Path(sys.argv[1]), 1737400.0, Stated())
for row in range(0, 2560, 128):
    assert not file.read(slice(row, row + 128), slice(0, 128)).any()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on address space")
@pytest.mark.parametrize("name", ["ldem_512.img", "striped.tif"])
def test_a_map_larger_than_the_address_space_is_read(tmp_path, name):
    path = tmp_path / name  # both are nearly all holes, and take no room on disk
    if name == "striped.tif":
        corner = rasterio.Affine(1e-3, 0, 0, 0, -1e-3, 0)
        options = {"sparse_ok": True, "compress": "deflate"}
        rasterio.open(
            path, "w", "GTiff", 50_000, 40_000, 1, SPHERE, corner, "float32", **options
        ).close()
    else:
        path.touch()
        os.truncate(path, 4 * (180 * 512) ** 2)
    subprocess.run([sys.executable, "-c", LIMITED, path], check=True)
