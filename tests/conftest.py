"""Fixtures for every test: real data, S3, PostgreSQL, a Prefect server and a browser."""

import os
import re
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from flows.server import configure, lasting_server, using
from scorecard.network import free_port
from tests.support import DATA, need

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A developer's own servers, buckets and credentials are never what a test reaches.
for name in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "SCORECARD_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    PREFECT_HOME=tempfile.mkdtemp(prefix="scorecard-prefect-"),
    DO_NOT_TRACK="1",
)
configure()

MANY_FITS = re.compile(
    r"/(analysis|console|editing|monitoring|reporting|retraining|samples)/(?!test_policy)"
    r"|/test_(classifier|evidence|joint|one_card|properties|steadiness)\.py"
)


def pytest_collection_modifyitems(items):
    """`make quick` leaves out whatever starts a server or a browser, or reads real data, and the
    files that fit card after card."""
    heavy = {"prefect_server", "s3_endpoint", "postgres", "browser", "real_data"}
    for item in items:
        on_s3 = "[s3" in item.name  # its fixture asks for the endpoint only as it runs
        if heavy & set(item.fixturenames) or on_s3 or MANY_FITS.search(item.nodeid):
            item.add_marker(pytest.mark.slow)


def pytest_unconfigure():
    shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_server():
    """The API URL of a real server, which flows in this process and commands in others use."""
    with lasting_server("127.0.0.1", free_port(), None) as url, using(url):
        yield url


@pytest.fixture(scope="session")
def real_data():
    """The folder of public credit data."""
    need(DATA.is_dir(), "the public credit data in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{port}"
    yield os.environ["AWS_ENDPOINT_URL"]
    server.stop()


@pytest.fixture
def bucket(s3_endpoint):
    """The name of a new, empty bucket."""
    import boto3

    name = f"test-{uuid.uuid4().hex}"
    boto3.client("s3").create_bucket(Bucket=name)
    return name


@pytest.fixture(scope="session")
def postgres():
    """The URL of a PostgreSQL server started for this test run."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    need(found[0], "PostgreSQL")
    tools, folder, port = Path(found[0]).parent, tempfile.mkdtemp(), free_port()
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    if user:
        shutil.chown(folder, user)

    def run(tool, *arguments):
        command = [tools / tool, "-D", "data", *arguments]
        subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

    run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
    run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F", "-w", "start")
    yield f"postgresql://postgres@127.0.0.1:{port}/postgres"
    run("pg_ctl", "-m", "immediate", "stop")
    shutil.rmtree(folder)


@pytest.fixture
def browser():
    """Headless Chromium, under Playwright, that can resolve no name but loopback."""
    from playwright.sync_api import sync_playwright

    need(chromium := shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
