"""A real cluster, started once, and a pretended one for the many small cases."""

import shlex
import shutil
from contextlib import nullcontext
from pathlib import Path

import pyspark
import pytest

from parborist.spark import tables
from parborist.spark.choice import Spark
from parborist.spark.session import connected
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
        "spark.driver.extraJavaOptions": QUICK_JAVA,
        "spark.executor.extraJavaOptions": QUICK_JAVA,
        "spark.default.parallelism": 2,
        "spark.locality.wait": 0,
        "spark.sql.warehouse.dir": home / "warehouse",
    }
    flags = [word for name, value in settings.items() for word in ("--conf", f"{name}={value}")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("PYSPARK_SUBMIT_ARGS", shlex.join([*flags, "pyspark-shell"]))
        with connected(Spark("local-cluster[2,1,1024]")) as cluster:
            java = cluster.session.sparkContext._gateway.proc
            yield cluster.session
    java.wait(30)  # It ends with the session.
