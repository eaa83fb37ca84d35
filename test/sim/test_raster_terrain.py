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


def terrain(file, site, **params):
    setting = Setting(MOON, SiteFrame(MOON, points(*site)[0]), 0, "environment/terrain")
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
    distance, _ = terrain_range(both, MOON.radius_m, 0.0, tuple(origin), tuple(ray), 0.0)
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
