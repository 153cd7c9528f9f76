"""HDFS, a standalone master and two workers, all on loopback."""

import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyspark

from tests.deploy.harness import ROOT, run, started

HOST = "127.0.0.1"
# An empty file system over the checkout, for this process and its children alone.
_HIDING = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(ROOT)]


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket()) for _ in range(count)]
        for probe in probes:
            probe.bind((HOST, 0))
        return [probe.getsockname()[1] for probe in probes]


def write_site(path, settings):
    rows = (f"<property><name>{k}</name><value>{v}</value></property>" for k, v in settings.items())
    path.write_text(f"<configuration>{''.join(rows)}</configuration>")


@contextmanager
def hdfs(folder, hadoop):
    """Yields its address. `hadoop` is the folder that `make test-cluster` fetches."""
    (port,) = free_ports(1)
    for name in ("hdfs", "datanode", "static"):  # the servers refuse to start without their pages
        (folder / "webapps" / name).mkdir(parents=True)
    write_site(folder / "core-site.xml", {"fs.defaultFS": f"hdfs://{HOST}:{port}"})
    others = "namenode.http-address", "datanode.address", "datanode.ipc.address"
    write_site(
        folder / "hdfs-site.xml",
        {
            **{f"dfs.{name}": f"{HOST}:0" for name in (*others, "datanode.http.address")},
            "dfs.namenode.name.dir": (folder / "names").as_uri(),
            "dfs.datanode.data.dir": (folder / "blocks").as_uri(),
            "dfs.namenode.datanode.registration.ip-hostname-check": "false",
            "dfs.datanode.hostname": HOST,
            "dfs.webhdfs.enabled": "false",
        },
    )
    (folder / "log4j.properties").write_text(
        "log4j.rootLogger=INFO,out\nlog4j.appender.out=org.apache.log4j.ConsoleAppender\n"
        "log4j.appender.out.layout=org.apache.log4j.SimpleLayout\n"
    )
    java = [hadoop / "bin" / "java", "-Xmx512m", f"-Djava.io.tmpdir={folder}"]
    java += ["-cp", f"{folder}:{hadoop}/pyspark/jars/*"]
    name_node = [*java, "org.apache.hadoop.hdfs.server.namenode.NameNode"]
    data_node = [*java, "org.apache.hadoop.hdfs.server.datanode.DataNode"]
    run([*name_node, "-format", "-nonInteractive"], folder)
    with started(name_node, folder) as names, started(data_node, folder):
        names.wait_until(lambda: "processReport" in names.output)
        yield f"hdfs://{HOST}:{port}"


class Standalone:
    """Enter it to start the master and the workers, which have one core each."""

    def __init__(self, folder):
        self.folder, self._stack = folder, ExitStack()
        self.home = shutil.copytree(Path(pyspark.__file__).parent, folder / "spark")
        (self.home / "RELEASE").touch()
        self.hides_the_checkout = not subprocess.run([*_HIDING, "true"]).returncode

    def __enter__(self):
        with self._stack as stack:
            master = stack.enter_context(self._server("master.Master"))
            master.wait_until(lambda: "New state: ALIVE" in master.output)
            self.url = re.search(r"spark://\S+", master.output)[0]
            self.workers = [stack.enter_context(self._worker(number)) for number in (0, 1)]
            master.wait_until(lambda: master.output.count("Registering worker") == 2)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    @contextmanager
    def without_a_worker(self):
        """Kills it with its executors. Afterwards a new one takes its place."""
        self.workers[0].kill()
        yield
        self.workers[0] = self._stack.enter_context(self._worker(0))

    def _worker(self, number):
        own = ["--cores", 1, "--memory", "1g", "--work-dir", self.folder / f"work-{number}"]
        return self._server("worker.Worker", *own, self.url)

    def _server(self, name, *arguments):
        command = [self.home / "bin" / "spark-class", f"org.apache.spark.deploy.{name}"]
        command += ["--host", HOST, "--port", 0, "--webui-port", 0, *arguments]
        return started(
            [*_HIDING * self.hides_the_checkout, *command],
            self.folder,
            SPARK_HOME=self.home,
            SPARK_LOCAL_DIRS=self.folder,
            SPARK_WORKER_OPTS="-Dspark.storage.cleanupFilesAfterExecutorExit=false",
            SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false "
            "-Dspark.deploy.maxExecutorRetries=-1",
        )
