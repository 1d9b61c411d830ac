"""A real cluster, started once, and a pretended one for the many small cases."""

import shutil
import sys
import warnings
from contextlib import nullcontext
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession

from parborist.spark import tables
from parborist.spark.shards import Cluster
from tests.spark import pretend

QUICK_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xshare:auto"


@pytest.fixture
def pretended(monkeypatch):
    """Makes `engine="spark"` cut the data into three shards, and work on them in this process."""
    cluster = Cluster(pretend.session(3), own=True)
    monkeypatch.setattr(tables, "connected", lambda spark: nullcontext(cluster))
    return cluster


@pytest.fixture(scope="module")
def spark(absent, tmp_path_factory):
    """A master, and two workers that each start an executor process."""
    if not shutil.which("java"):
        absent("Java is not installed")
    # Workers write their logs under Spark's home, so give them one that is thrown away.
    home = tmp_path_factory.mktemp("spark")
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).parent / name)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": QUICK_JAVA,
        "spark.executor.extraJavaOptions": QUICK_JAVA,
        "spark.executorEnv.NUMBA_NUM_THREADS": "1",
        "spark.default.parallelism": "2",
        "spark.locality.wait": "0",
        "spark.log.level": "OFF",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(home / "warehouse"),
        "spark.ui.enabled": "false",
        "spark.ui.liveUpdate.period": "0",
        "spark.ui.showConsoleProgress": "false",
    }
    variables = {
        "SPARK_HOME": home,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
    }
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PySpark does not yet")
        for name, value in variables.items():
            patch.setenv(name, str(value))
        builder = SparkSession.builder.master("local-cluster[2,1,1024]")
        session = builder.config(map=settings).getOrCreate()
    gateway = session.sparkContext._gateway
    yield session
    session.stop()
    gateway.proc.stdin.close()  # Java ends with its input.
    gateway.proc.wait()
