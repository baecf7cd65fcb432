"""The servers of `make engines`, each on loopback and in a scratch folder."""

import os
import socket
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

from scorecard.network import free_port
from tests.support import wait_for

WANTED = bool(os.environ.get("ENGINES"))


@contextmanager
def _process(*command):
    with subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def _await_port(process, port):
    def listening():
        assert process.poll() is None, f"{process.args[0]} stopped"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(listening)


@contextmanager
def mariadb():
    """The port of a server with Debian's default collation."""
    with tempfile.TemporaryDirectory() as folder:
        options = [
            f"--datadir={folder}",
            f"--socket={folder}/socket",
            f"--port={(port := free_port())}",
        ]
        options += [
            "--bind-address=127.0.0.1",
            "--skip-grant-tables",
            "--user=root",
            "--log-warnings=0",
        ]
        options += ["--character-set-server=utf8mb4", "--collation-server=utf8mb4_general_ci"]
        with _process("/usr/sbin/mariadbd", "--no-defaults", *options) as process:
            _await_port(process, port)
            yield port


@contextmanager
def spark():
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost")
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "spark.master": "local[1]",
            "spark.ui.enabled": "false",
            "spark.sql.warehouse.dir": folder,
            "spark.sql.session.timeZone": "UTC",
            "spark.driver.memory": "3g",
        }
        with SparkSession.builder.config(map=settings).getOrCreate() as session:
            yield session


_CEPH = """\
[global]
fsid = {fsid}
mon host = v2:127.0.0.1:{monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
run dir = {folder}
crash dir = {folder}
log file = {folder}/$name.log
mon cluster log file = {folder}/cluster.log
mon data = {folder}/mon
mon data avail crit = 0
osd data = {folder}/osd
osd objectstore = memstore
osd crush chooseleaf type = 0
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
rgw data = {folder}
rgw dns name = localhost
rgw frontends = beast endpoint=127.0.0.1:{http} ssl_endpoint=127.0.0.1:{https} \
ssl_certificate={folder}/certificate.pem ssl_private_key={folder}/key.pem
"""


@contextmanager
def ceph():
    """One monitor, one OSD in memory and radosgw. Gives the AWS settings for each scheme."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        ports = {name: free_port() for name in ("monitor", "http", "https")}
        Path(folder, "ceph.conf").write_text(
            _CEPH.format(fsid=uuid.uuid4(), folder=folder, **ports)
        )
        Path(folder, "osd").mkdir()
        conf, osd = f"--conf={folder}/ceph.conf", uuid.uuid4()

        def run(command):
            subprocess.run(
                command.split(), cwd=folder, check=True, timeout=180, stdout=subprocess.DEVNULL
            )

        run(
            "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem "
            "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
        )
        run(f"monmaptool {conf} --create --addv a [v2:127.0.0.1:{ports['monitor']}] map")
        run(f"ceph-mon {conf} -i a --mkfs --monmap map")
        stack.enter_context(_process("ceph-mon", conf, "-i", "a", "-f"))
        run(f"/usr/bin/python3 /usr/bin/ceph {conf} osd new {osd}")
        run(f"ceph-osd {conf} -i 0 --mkfs --osd-uuid {osd}")
        stack.enter_context(_process("ceph-osd", conf, "-i", "0", "-f"))
        _await_port(stack.enter_context(_process("radosgw", conf, "-f")), ports["https"])
        keys = "--access-key testing --secret testing"
        run(f"radosgw-admin {conf} user create --uid tests --display-name tests {keys}")
        yield {
            scheme: {
                "AWS_ENDPOINT_URL": f"{scheme}://127.0.0.1:{ports[scheme]}",
                "AWS_CA_BUNDLE": f"{folder}/certificate.pem",
            }
            for scheme in ("http", "https")
        }
