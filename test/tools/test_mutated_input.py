"""Every reader gives a value or a clear refusal for a damaged file: no traceback, and no hang.

LANDER_MUTATIONS sets the number of examples, for a longer search.
"""

import os
import re
import shutil
import signal
from contextlib import contextmanager
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from lander_core.assembly.registry import DATA
from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.loading import load_scenario, load_vehicle
from lander_core.planet import Planet
from lander_models.gravity.files import read_field
from lander_models.terrain.raster import RasterTerrain
from lander_tools.bags.reader import Bag
from lander_tools.replay.foreign import ForeignSensors

pytestmark = pytest.mark.filterwarnings("ignore")

MOON = Planet()
WORDS = [
    *b"0 -1 1e308 1e-320 1e999 nan inf 99999999999999999999 0.5 4000000000 null true x".split(),
    *b"[] {} [ { } \" ' = , ; : - # & * < > ( /* END 00000000 99991231.9999 mm".split(),
    *(text.encode() for text in ("", "\n", "\t", "\xa0", "²", "٣")),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["word", "word", "overwrite", "insert", "drop", "repeat", "cut"]),
        st.randoms(use_true_random=True),
    ),
    min_size=1,
    max_size=3,
)

SHADR = """.1738E+04, 4.9028E+03, 0.0, 2, 2, 1, 0.0, 0.0
2, 0, -9.09E-05, 0.0, 0.0, 0.0
2, 1, 0.0, 0.0, 0.0, 0.0
2, 2, 3.47E-05, 0.0, 0.0, 0.0
"""
ICGEM = """gravity_constant 4.9028D+12
radius 1738000
max_degree 2
norm unnormalized
end_of_head
gfct 2 0 -2e-4 0 20000101.0000 20100101.0000
gfct 2 0 -2e-4 0 20100101.0000 20500101.0000
trnd 2 0 1e-9 0 20100101.0000 20500101.0000
asin 2 0 3e-9 0 20100101.0000 20500101.0000 0.5
gfc 2 1 0 0
gfc 2 2 2.4e-6 -1.4e-6
"""
LAYOUT = """# id;role;x;y (mm);z_m;dir_x;dir_y;dir_z;Thrust (kN)
;;m;mm;m;;;;
1;aft;-0,2;2400;-0,08;1;0;0;0,25
2;roll;0,25;-1500;0;0;0,6;-0,8;0,25
"""
LABEL = """PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = 72
^IMAGE = "map.img"
OBJECT = IMAGE
  LINES = 18
  LINE_SAMPLES = 36
  SAMPLE_TYPE = LSB_INTEGER
  SAMPLE_BITS = 16
  UNIT = METER
  SCALING_FACTOR = 0.5
  OFFSET = 1737400 <m>
  MISSING_CONSTANT = -32768
END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
  MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
  MAP_RESOLUTION = 0.1 <pix/deg>
  MAP_SCALE = 303.233504 <km/pix>
  A_AXIS_RADIUS = 1737.4 <km>
  B_AXIS_RADIUS = 1737.4 <km>
  C_AXIS_RADIUS = 1737.4 <km>
  CENTER_LONGITUDE = 180 <deg>
  LINE_PROJECTION_OFFSET = 8.5
  SAMPLE_PROJECTION_OFFSET = 17.5
  MAXIMUM_LATITUDE = 90
  MINIMUM_LATITUDE = -90
  WESTERNMOST_LONGITUDE = 0
END_OBJECT = IMAGE_MAP_PROJECTION
END
"""


def mutated(data, edits):
    for kind, random in edits:
        # Padding fills most of some files.
        places = [found.span() for found in re.finditer(rb"[\w.+-]+|[^\0]", data)] or [(0, 0)]
        start, end = random.choice(places)
        more, junk = random.randint(1, 40), random.randbytes(random.randint(1, 4))
        data = (
            data[:start]
            + {
                "word": random.choice(WORDS) + data[end:],
                "overwrite": junk + data[start + len(junk) :],
                "insert": junk + data[start:],
                "drop": data[start + more :],
                "repeat": data[start : start + more] + data[start:],
                "cut": b"",
            }[kind]
        )
    return data


@contextmanager
def no_hang():
    """By CPU time, which a busy machine does not stretch."""
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("The reader hangs."))
    signal.setitimer(signal.ITIMER_VIRTUAL, 20)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def holds(path, read, examples=100):
    """`read` must succeed on the file as it is, and stay civil on every mutation of it."""
    original = path.read_bytes()
    read()

    @settings(max_examples=int(os.environ.get("LANDER_MUTATIONS", examples)))
    @given(EDITS)
    def attempt(edits):
        path.write_bytes(mutated(original, edits))
        with no_hang():
            try:
                read()
            except InputError as error:
                assert len(str(error)) > 20

    attempt()


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("name", ["atmospheric-burn", "powered-descent"])
def test_a_scenario(tmp_path, name):
    path = shutil.copy(DATA / f"scenarios/{name}.yaml", tmp_path / "own.yaml")
    holds(path, lambda: load_scenario(path), 50)


def test_a_vehicle(tmp_path):
    path = shutil.copy(DATA / "vehicles/lander.yaml", tmp_path / "own.yaml")
    holds(path, lambda: load_vehicle(str(path), DATA / "vehicles/glider-thrusters.csv"))


def test_a_layout(tmp_path):
    path = written(tmp_path / "jets.csv", LAYOUT)
    holds(path, lambda: load_vehicle("lander", path))


@pytest.mark.parametrize("text", [SHADR, ICGEM], ids=["shadr", "icgem"])
def test_a_gravity_model(tmp_path, text):
    def read():
        field = read_field(tmp_path / "model", 2, MOON, date(2020, 1, 1))
        assert np.isfinite([field.cosine, field.sine]).all()

    holds(written(tmp_path / "model", text), read, 300)


@pytest.mark.parametrize("name", ["map.lbl", "map.tif"])
def test_an_elevation_map(tmp_path, name):
    rasterio = pytest.importorskip("rasterio")
    counts = np.zeros((18, 36), "<i2")
    counts[8:10, 0] = 700
    counts.tofile(tmp_path / "map.img")
    written(tmp_path / "map.lbl", LABEL)
    place = "+proj=longlat +R=1737400", rasterio.Affine(10, 0, 0, 0, -10, 90)
    with rasterio.open(tmp_path / "map.tif", "w", "GTiff", 36, 18, 1, *place, "int16") as file:
        file.write(counts, 1)
        file.scales, file.offsets = [0.5], [1737400.0]
    setting = Setting(MOON, SiteFrame(MOON, MOON.point(0.1, 0.1)), 0, "environment/terrain")
    points = np.random.default_rng(0).normal(size=(20, 3))

    def read():
        ground = RasterTerrain(RasterTerrain.Params(file=str(tmp_path / name)), setting)
        assert np.abs(ground.heights(points)).max() < MOON.radius_m

    holds(tmp_path / name, read, 50)


def imu_bag(folder, name):
    ros1, kind = name.endswith(".bag"), "sensor_msgs/msg/Imu"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    types, none = store.types, np.zeros(9)
    up = types["geometry_msgs/msg/Vector3"](0.0, 0.0, 1.62)
    level = types["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0)
    if ros1:
        folder.mkdir()
        writer = rosbag1.Writer(folder / name)
    else:
        storage = rosbag2.StoragePlugin["MCAP" if name.endswith(".mcap") else "SQLITE3"]
        writer = rosbag2.Writer(folder, version=9, storage_plugin=storage)
    with writer:
        link = writer.add_connection(
            "/imu", kind, msgdef="#", **{"md5sum" if ros1 else "rihs01": "0"}
        )
        for second in range(100, 106):
            stamp = types["builtin_interfaces/msg/Time"](second, 0)
            header = types["std_msgs/msg/Header"](*[1] * ros1, stamp, "imu")
            message = types[kind](header, level, none, up, none, up, none)
            serialise = store.serialize_ros1 if ros1 else store.serialize_cdr
            writer.write(link, second * 10**9, serialise(message, kind))
    return folder / name


@pytest.mark.parametrize("name", ["bag.mcap", "bag.db3", "metadata.yaml", "ros1.bag"])
def test_a_bag(tmp_path, name):
    scenario = load_scenario("orel-slew")

    def read():
        list(ForeignSensors(Bag(tmp_path / "bag"), scenario, ["imu=/imu"]).cycles())

    holds(imu_bag(tmp_path / "bag", name), read)
