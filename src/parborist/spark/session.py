"""Finding or starting a Spark session, and saying in good time why there is none."""

import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from py4j.protocol import Py4JError  # type: ignore[import-untyped]
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from parborist.errors import ParboristError
from parborist.spark.choice import Spark, refusal
from parborist.spark.shards import Cluster, cause_of, explained

T = TypeVar("T")

KNOCK_SECONDS = 10
MASTER_SECONDS = 35
"""For a standalone master to answer. Spark itself would wait over a minute."""
EXECUTOR_SECONDS = 300

_MASTER = re.compile(
    r"local(\[(\*|[1-9]\d*)(, *\d+)?\])?|local-cluster\[ *\d+ *, *\d+ *, *\d+ *\]|yarn|(spark|k8s)://.+"
)
_ON_LOOPBACK = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
_OWN_SETTINGS = {
    "spark.app.name": "parborist",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.session.timeZone": "UTC",
    # Spark runs a task on each core, so threads within one would only be in each other's way.
    "spark.executorEnv.NUMBA_NUM_THREADS": "1",
}


@contextmanager
def connected(spark: Spark) -> Iterator[Cluster]:
    """The DataFrame's session, else the running one, else a new one that ends with the block."""
    with ExitStack() as cleanup, warnings.catch_warnings():
        # It concerns pandas frames in Spark, and we use none.
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        logging.root.addFilter(_is_not_py4js)
        cleanup.callback(logging.root.removeFilter, _is_not_py4js)
        session = _running(spark.master, spark.frame)
        cluster = Cluster(session or _started(spark.master, cleanup), own=session is None)
        cleanup.callback(cluster.release)
        with explained():
            _greet(cluster)
        yield cluster


def _is_not_py4js(record: logging.LogRecord) -> bool:
    """Py4J logs a traceback for each interrupt or lost connection, and then raises it too."""
    return "py4j" not in Path(record.pathname).parts


def _running(master: str | None, frame: Any) -> SparkSession | None:
    if frame is not None and not hasattr(type(frame), "mapInArrow"):
        raise ParboristError("A pandas-on-Spark frame can't be read. Pass its .to_spark().")
    session = None if frame is None else frame.sparkSession
    if session is None and SparkContext._active_spark_context is not None:
        session = SparkSession.builder.getOrCreate()
    if session is None:
        return None
    if not isinstance(session, SparkSession):
        raise refusal("work through Spark Connect", "Use a session with a master")
    if session.sparkContext._jsc is None:
        raise ParboristError("The DataFrame's Spark session is stopped. Make it anew.")
    if master not in (None, session.sparkContext.master):
        raise ParboristError(
            f"A Spark session on {session.sparkContext.master} is running, and a program can have "
            "only one. Leave `master` out to use it, or stop it first."
        )
    return session


def _started(master: str | None, cleanup: ExitStack) -> SparkSession:
    if master is not None:
        _check_master(master)
    _check_java()
    settings, variables = dict(_OWN_SETTINGS), {}
    if master is not None:
        settings["spark.master"] = master
    if master is None or master.startswith("local") or _is_loopback(master):
        variables["PYSPARK_PYTHON"] = sys.executable
    if master is None or master.startswith("local"):
        # Cached rows spill here. A cluster's own folders are its administrator's to protect.
        scratch = tempfile.TemporaryDirectory(prefix="parborist-", ignore_cleanup_errors=True)
        variables["SPARK_LOCAL_DIRS"] = cleanup.enter_context(scratch)
    with _defaults(variables):
        if SparkContext._gateway is None:
            _launch(SparkConf(loadDefaults=False).setAll(list(settings.items())), master)
            cleanup.callback(_end_java)
        conf = SparkConf().setAll(list(settings.items()))
        # Only now is it known whether Spark's own configuration names a master.
        master = conf.get("spark.master") or "local[*]"
        if master.startswith("local") or _is_loopback(master):
            conf.setAll(list(_ON_LOOPBACK.items()))
        context = _context(conf.setMaster(master), master)
    cleanup.callback(_stop, context)
    with explained():
        return SparkSession(context)


def _check_master(master: str) -> None:
    if master.startswith("sc://"):
        raise refusal("work through Spark Connect", "Give --master a spark:// address")
    if not _MASTER.fullmatch(master):
        raise ParboristError(
            "--master takes local[4], local[*], spark://HOST:7077, yarn or k8s://https://HOST:PORT."
        )
    if not (addresses := _addresses(master)):
        return
    for address in addresses:
        with suppress(OSError, UnicodeError):
            _within(KNOCK_SECONDS / len(addresses), _knock, address)
            return
    raise _unreachable(master)


def _addresses(master: str) -> list[tuple[str, int]]:
    """Where the master listens, or each of several that stand in for one another."""
    kind, _, rest = master.partition("://")
    if kind not in ("spark", "k8s"):
        return []
    found = []
    for each in rest.split(","):
        with suppress(ValueError):
            parts = urlsplit(each if "://" in each else f"//{each}")
            usual = {"http": 80}.get(parts.scheme, 443) if kind == "k8s" else None
            if parts.hostname and (port := parts.port or usual) and not parts.username:
                found.append((parts.hostname, port))
                continue
        raise ParboristError(f"--master needs a host and a port, as in {kind}://HOST:7077.")
    return found


def _knock(address: tuple[str, int]) -> None:
    socket.create_connection(address, KNOCK_SECONDS).close()


def _is_loopback(master: str) -> bool:
    return any(host in ("127.0.0.1", "localhost") for host, _ in _addresses(master))


def _unreachable(master: str) -> ParboristError:
    return ParboristError(
        f"The Spark master {master} cannot be reached. Check its host and port, and that it is "
        "running. To use this machine, give --master 'local[*]'."
    )


def _check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if SparkContext._gateway is None and not shutil.which(
        "java", path=home and str(Path(home, "bin"))
    ):
        place = f"JAVA_HOME ({home}) holds none" if home else "there is none on the PATH"
        raise ParboristError(
            f"Spark needs Java 17 or later, and {place}. Install it, or point JAVA_HOME to it."
        )


def _launch(conf: SparkConf, master: str | None) -> None:
    """Start Java. Its log may quote private values, so it is shown to nobody."""
    loopback = {"SPARK_LOCAL_IP": "127.0.0.1"} if (master or "").startswith("local") else {}
    with tempfile.TemporaryFile(prefix="parborist-") as log, _defaults(loopback):
        try:
            gateway = launch_gateway(conf, {"stdout": log, "stderr": log})  # type: ignore[no-untyped-call]
        except (PySparkException, OSError) as error:
            log.seek(0)
            lines = log.read(4000).decode(errors="replace").splitlines()
            said = next((each for each in lines if not each.startswith("WARNING")), "nothing")
            raise ParboristError(
                f"Spark could not start Java, which said: {said.rstrip('.')}. It needs Java 17 or "
                "later; check `java -version`, JAVA_HOME and SPARK_HOME."
            ) from error
    SparkContext._ensure_initialized(gateway=gateway)


def _end_java() -> None:
    """Leave none of our settings to a session that the program starts later."""
    gateway: Any = SparkContext._gateway
    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
    gateway.proc.stdin.close()  # Java ends with its input.
    try:
        gateway.proc.wait(5)
    except subprocess.TimeoutExpired:
        gateway.proc.kill()
    gateway.close()


def _context(conf: SparkConf, master: str) -> SparkContext:
    standalone = master.startswith("spark://")
    try:
        # On the main thread it would take over Ctrl-C, and answer it with a traceback.
        context = _within(MASTER_SECONDS if standalone else None, lambda: SparkContext(conf=conf))
    except TimeoutError:
        raise _unreachable(master) from None
    except (Py4JError, PySparkException) as error:
        raise ParboristError(
            f"Spark could not start on {master}: {cause_of(error)}. Check --master and Spark's "
            "own settings."
        ) from error
    return context


def _stop(context: SparkContext) -> None:
    with suppress(Py4JError, OSError):
        SparkSession(context).stop()


def _greet(cluster: Cluster) -> None:
    """See that there are executors, and that they would count as the driver does."""

    def installed(_: object) -> str | None:
        from importlib.metadata import version

        try:
            __import__("parborist.derive.local")
            return version("parborist")
        except ImportError:
            return None

    ask = cluster.spread(range(cluster.cores)).rdd.map(installed).collect
    try:
        found = _within(EXECUTOR_SECONDS, ask) if cluster.own else ask()
    except TimeoutError:
        raise ParboristError(
            f"The Spark master gave no executor in {EXECUTOR_SECONDS // 60} minutes. Check that "
            "it has workers with free cores and memory, and that they can reach this machine."
        ) from None
    for other in set(found) - {version("parborist")}:
        raise ParboristError(
            f"Spark's executors have {f'parborist {other}' if other else 'no parborist'}, and this "
            f"is {version('parborist')}. Install the same on every worker, and name its Python in "
            "PYSPARK_PYTHON."
        )


def _within(seconds: float | None, function: Callable[..., T], *arguments: Any) -> T:
    """Call a function on a thread of its own. Raises TimeoutError."""
    result: Future[T] = Future()

    def run() -> None:
        try:
            result.set_result(function(*arguments))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result.result(seconds)


@contextmanager
def _defaults(variables: Mapping[str, str]) -> Iterator[None]:
    """Set, for a while, those environment variables that the user has not."""
    added = {name: value for name, value in variables.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
