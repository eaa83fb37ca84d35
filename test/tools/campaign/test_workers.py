"""Campaigns that are disturbed, on local workers and on a real Dask scheduler."""

import json
import os
import resource
import shutil
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from drops import HELD_SEED, RUNS, campaign_process, rows_of, started

distributed = pytest.importorskip("distributed")

import psutil  # noqa: E402

import lander_nav  # noqa: E402
from lander_core.errors import InputError, LanderError  # noqa: E402
from lander_core.loading import load_scenario  # noqa: E402
from lander_tools.campaign.cluster import connect  # noqa: E402
from lander_tools.campaign.folder import report  # noqa: E402
from lander_tools.campaign.manifest import plan  # noqa: E402
from lander_tools.campaign.run import run_campaign  # noqa: E402


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def holding(home):
    """Gives a function that waits for the held run, and returns its worker's process id."""

    def held():
        wait_for((home / "held").exists)
        return int((home / "held").read_text())

    (home / "hold").touch()
    yield held
    (home / "held").unlink()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A real scheduler, which cannot import the plugin."""
    file = tmp_path_factory.mktemp("scheduler") / "address.json"
    options = ("--host", "127.0.0.1", "--port", 0, "--dashboard-address", "127.0.0.1:0")
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with started(
        "dask", "scheduler", *options, "--no-dashboard", "--scheduler-file", file, env=env
    ):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker_process(scheduler, scratch):
    options = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    scratch = ("--local-directory", scratch)
    return started("dask", "worker", scheduler, *options, *scratch, "--nthreads", 1, "--no-nanny")


@pytest.fixture(scope="module")
def cluster(home, scheduler, tmp_path_factory):
    """Flies a campaign from this process on the scheduler, and kills one of its two workers."""
    scratch = tmp_path_factory.mktemp("workers")

    def fly(out, *overrides, runs=RUNS, seed=0, note=print):
        scenario = load_scenario(home / "drop.yaml", overrides)
        return run_campaign(scenario, plan(scenario, runs, seed), out, None, scheduler, 600, note)

    with worker_process(scheduler, scratch) as one, worker_process(scheduler, scratch) as other:
        fly.survivor = scratch / "campaign"
        with (
            holding(home) as held,
            campaign_process(home, fly.survivor, "--scheduler", scheduler) as process,
        ):
            {one.pid: one, other.pid: other}[held()].kill()
            fly.ending = process.communicate(), process.returncode
        fly.scratch = scratch
        yield fly


def same_rows(folder, other):
    return (folder / "runs.parquet").read_bytes() == (other / "runs.parquet").read_bytes()


def test_killing_a_worker_in_mid_run_leaves_every_run_exactly_once(cluster, reference):
    (_, noted), status = cluster.ending
    assert status == 0, noted
    assert [row["run"] for row in rows_of(cluster.survivor)] == list(range(RUNS))
    assert same_rows(cluster.survivor, reference)


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_a_signal_leaves_no_worker_and_the_campaign_resumes(
    number, workers, home, cluster, reference, tmp_path
):
    with holding(home) as held, campaign_process(home, tmp_path, "--workers", workers) as process:
        worker = psutil.Process(held())
        family = psutil.Process(process.pid).children(recursive=True)
        assert worker in family
        sockets = [s for p in (worker.parent(), *family) for s in p.net_connections()]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        with pytest.raises(InputError, match="in use by another"):
            cluster(tmp_path)  # which takes a second, so the rows on their way have come
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        _, noted = process.communicate()
    assert process.returncode == 128 + number
    assert "the same command resumes" in noted and "Traceback" not in noted
    assert not worker.is_running()
    wait_for(lambda: all(not p.is_running() or p.status() == "zombie" for p in family))
    saved = rows_of(tmp_path)
    assert 0 < len(saved) < RUNS
    if workers == 1:  # those that shared the held run's task did not wait for it
        assert {row["run"] for row in saved} >= set(range(HELD_SEED))
    assert f"unfinished: {RUNS - len(saved)} runs" in report(tmp_path).read_text()
    cluster(tmp_path)
    assert same_rows(tmp_path, reference)


def test_more_runs_extend_a_campaign_and_another_seed_shares_none(cluster, reference, tmp_path):
    cluster(tmp_path / "a", runs=7)
    cluster(tmp_path / "a")
    assert same_rows(tmp_path / "a", reference)
    cluster(tmp_path / "b", runs=7, seed=1)
    assert not {r["seed"] for r in rows_of(tmp_path / "b")} & {
        r["seed"] for r in rows_of(reference)
    }


def test_another_campaign_is_not_mixed_in(home, cluster, reference, tmp_path):
    folder = shutil.copytree(reference, tmp_path / "copy")

    def refused(message, *overrides, **options):
        before = {path: path.read_bytes() for path in folder.iterdir()}
        with pytest.raises(InputError, match=message):
            cluster(folder, *overrides, **options)
        assert before == {path: path.read_bytes() for path in folder.iterdir()}

    refused("vehicle.propellant_kg was 7960.0 and is now 7000.0", "vehicle.propellant_kg=7000")
    refused("--seed was 0", seed=1)
    refused(f"Give --runs {RUNS} or more", runs=RUNS - 1)
    (home / "edited").touch()
    try:
        crashes = [row["outcome"] == "crashed" for row in rows_of(folder) if not row["error"]]
        assert not crashes[0]  # or the edit would not show
        refused("no longer flies as it did", runs=RUNS + 1)
    finally:
        (home / "edited").unlink()
    (folder / "journal.sqlite").write_text("not a database")
    refused("damaged")
    (folder / "journal.sqlite").unlink()
    refused("journal.sqlite is missing")
    (folder / "campaign.json").write_text('{"format": 2}')
    refused("needs a later release")
    (folder / "campaign.json").unlink()
    refused("is not empty")


def test_a_worker_is_sent_a_file_that_it_cannot_see(cluster, tmp_path):
    """/proc/self/cwd is one path that leads to another folder in each process."""
    if not Path("/proc/self/cwd").exists():
        pytest.skip("needs /proc")
    field = tmp_path / "heavy.gfc"
    field.write_text(
        "gravity_constant 4.95e12\nradius 1737400\nmax_degree 2\nend_of_head\n"
        "gfc 0 0 1 0\ngfc 2 0 0 0\ngfc 2 1 0 0\ngfc 2 2 0 0\n"
    )
    gravity = "environment.gravity={plugin: harmonics, degree: 2, file: /proc/self/cwd/heavy.gfc}"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        cluster(tmp_path / "out", gravity, "dispersions={}", runs=5)
        speed = np.sqrt(2 * 4.95e12 / 1_737_400.0**2 * 3)
        speeds = [row["vertical_speed_m_s"] for row in rows_of(tmp_path / "out")]
        assert speeds == pytest.approx([speed] * 5, rel=5e-4)
        assert list(cluster.scratch.rglob("heavy.gfc"))
        field.write_text(field.read_text().replace("4.95", "4.91"))
        with pytest.raises(InputError, match=r"heavy\.gfc has changed"):
            cluster(tmp_path / "out", gravity, "dispersions={}", runs=6)


@pytest.mark.parametrize("package", ["watched_goal", "lander_nav"])
def test_a_worker_with_other_code_of_the_same_version_is_refused(
    package, home, scheduler, cluster, tmp_path
):
    shutil.copy(home / "watched_goal.py", tmp_path)
    shutil.copytree(Path(lander_nav.__file__).parent, tmp_path / "lander_nav")
    with (tmp_path / f"{package.replace('_nav', '_nav/__init__')}.py").open("a") as file:
        file.write("GAIN = 2\n")
    env = {**os.environ, "PYTHONPATH": f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}"}
    with campaign_process(home, tmp_path / "out", "--scheduler", scheduler, env=env) as process:
        _, noted = process.communicate()
    assert process.returncode == 3
    assert f"other code than this command in {package}," in noted
    assert not (tmp_path / "out/runs.parquet").exists()


def test_the_local_cluster_admits_only_its_own_credentials():
    with connect(None, 1, 1) as client:
        assert client.submit(abs, -2).result() == 2
        (worker,) = client.nthreads()
        assert worker.startswith("tls://127.0.0.1:")
        place = client.scheduler.address.partition("://")[2]
        for protocol, security in (("tcp", None), ("tls", distributed.Security.temporary())):
            with pytest.raises((OSError, RuntimeError)):
                distributed.Client(f"{protocol}://{place}", security=security, timeout=1)


def test_a_scenario_that_cannot_start_is_refused_and_leaves_the_folder_free(cluster, tmp_path):
    with pytest.raises(InputError, match="under the ground"):
        cluster(tmp_path, "errors.position_m=[0, 0, -50]")
    assert not list(tmp_path.iterdir())


def test_only_the_run_that_kills_its_worker_fails(home, reference, tmp_path):
    options = ("--workers", 1, "--set", "goal.lethal_seed=1")
    with campaign_process(home, tmp_path, *options, runs=3) as process:
        _, noted = process.communicate()
    assert process.returncode == 0, noted
    rows, undisturbed = rows_of(tmp_path), rows_of(reference)
    assert "process died" in rows[1]["error"]
    assert rows[1]["draw.start.altitude_m"] == undisturbed[1]["draw.start.altitude_m"]
    assert [rows[0], rows[2]] == [undisturbed[0], undisturbed[2]]


def test_a_full_disk_gives_a_clear_error_and_loses_no_run(cluster, reference, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, limits[1]))
    try:
        with pytest.raises(LanderError, match=r"Cannot write .*journal.sqlite.*disk full") as error:
            cluster(tmp_path, note=lambda text: None)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert error.value.exit_status == 3
    notes = []
    cluster(tmp_path, note=notes.append)
    assert "already holds" in notes[0]
    assert same_rows(tmp_path, reference)
