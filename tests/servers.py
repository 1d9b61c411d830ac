"""Real PostgreSQL and MariaDB servers for tests, on loopback and a free port.

    with postgres(absent) as server:
        server.load("people", arrow_table)
        parborist.scan(server.url, ...)

Each lives in a temporary folder, and is stopped and removed when its block ends.
"""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa

USER = "tester"
PASSWORD = "s3cr@t/w:rd"


@dataclass(frozen=True)
class Server:
    """One database of a running server. `dialect` is `postgres` or `mysql`."""

    dialect: str
    port: int
    database: str

    @property
    def url(self):
        return self.url_with(PASSWORD)

    def url_with(self, password, user=USER):
        scheme = "postgresql" if self.dialect == "postgres" else "mysql"
        secret = "" if password is None else ":" + quote(password, safe="")
        return f"{scheme}://{user}{secret}@127.0.0.1:{self.port}/{self.database}"

    def connect(self):
        """A DB-API connection that commits each statement."""
        if self.dialect == "postgres":
            import adbc_driver_postgresql.dbapi

            return adbc_driver_postgresql.dbapi.connect(self.url, autocommit=True)
        import pymysql

        place = {"host": "127.0.0.1", "port": self.port, "database": self.database}
        return pymysql.connect(**place, user=USER, password=PASSWORD, autocommit=True)

    def run(self, *statements):
        """Run statements on one new connection, and return the rows of the last."""
        with closing(self.connect()) as connection:
            return [rows(connection, statement) for statement in statements][-1]

    def create(self, database):
        """A new, empty database on the same server."""
        self.run(f"CREATE DATABASE {database}")
        return replace(self, database=database)

    def load(self, name, table):
        """Create a table from an Arrow table, with the server's default collation."""
        with closing(self.connect()) as connection, connection.cursor() as cursor:
            if self.dialect == "postgres":
                cursor.adbc_ingest(name, table)
                return
            columns = ", ".join(f"{_ticked(f.name)} {_mysql_type(f.type)}" for f in table.schema)
            cursor.execute(f"CREATE TABLE {_ticked(name)} ({columns})")
            marks = ", ".join(["%s"] * table.num_columns)
            values = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
            cursor.executemany(f"INSERT INTO {_ticked(name)} VALUES ({marks})", values)


def rows(connection, statement):
    """The rows that a statement returns, as tuples."""
    with closing(connection.cursor()) as cursor:
        asks = statement.lstrip("( ").upper().startswith(("SELECT", "WITH"))
        if hasattr(cursor, "adbc_ingest") and not asks:
            cursor.executescript(statement)
            return []
        cursor.execute(statement)
        return list(cursor.fetchall()) if cursor.description else []


def _ticked(name):
    return "`" + name.replace("`", "``") + "`"


def _mysql_type(kind):
    for test, name in (
        (pa.types.is_boolean, "BOOLEAN"),
        (pa.types.is_integer, "BIGINT"),
        (pa.types.is_floating, "DOUBLE"),
        (pa.types.is_date, "DATE"),
        (pa.types.is_timestamp, "DATETIME(6)"),
    ):
        if test(kind):
            return name
    return "TEXT"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _program(name, absent, *folders):
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    return shutil.which(name, path=path) or absent(f"{name} is not installed")


@contextmanager
def _home(account):
    """A folder for a server, and the options that run its programs. Neither runs as root."""
    with tempfile.TemporaryDirectory(prefix="parborist-server-") as folder:
        options = {"cwd": folder, "stdin": subprocess.DEVNULL}
        if os.geteuid() == 0:
            names = {each.pw_name for each in pwd.getpwall()}
            owner = pwd.getpwnam(account if account in names else "nobody")
            os.chown(folder, owner.pw_uid, owner.pw_gid)
            options |= {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []}
        yield Path(folder), options


@contextmanager
def _running(command, server, stop, folder, options):
    log = folder / "log"
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        deadline = time.monotonic() + 90
        while True:
            try:
                server.run("SELECT 1")
                break
            except Exception as error:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{log.read_text()}") from error
                time.sleep(0.1)
        yield server
    finally:
        process.send_signal(stop)
        process.wait()


@contextmanager
def postgres(absent):
    """A PostgreSQL server that sorts as English does, and whose time zone is not UTC."""
    initdb = _program("initdb", absent, *sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1])
    server = Server("postgres", free_port(), "postgres")
    with _home("postgres") as (folder, options):
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        setup = ["-D", "data", "-U", USER, "--pwfile=password", "-A", "scram-sha-256", "--no-sync"]
        setup += ["-E", "UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en"]
        subprocess.run([initdb, *setup], check=True, capture_output=True, **options)
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-p", str(server.port)]
        command += ["-h", "127.0.0.1", "-k", "", "-F", "--timezone=Asia/Kolkata"]
        command += ["--shared_buffers=32MB", "--jit=off"]
        with _running(command, server, signal.SIGQUIT, folder, options):
            yield server


@contextmanager
def mariadb(absent):
    """A MariaDB server that ignores letter case and accents, and whose time zone is not UTC."""
    program = _program("mariadbd", absent, "/usr/sbin")
    install = _program("mariadb-install-db", absent)
    server = Server("mysql", free_port(), "tests")
    with _home("mysql") as (folder, options):
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        common += ["--innodb-buffer-pool-size=32M", "--innodb-flush-method=nosync"]
        setup = [install, *common, "--skip-test-db", "--skip-name-resolve"]
        subprocess.run(setup, check=True, capture_output=True, **options)
        (folder / "start.sql").write_text(
            f"CREATE USER {USER}@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON *.* TO {USER}@'127.0.0.1' WITH GRANT OPTION;\n"
            f"CREATE DATABASE {server.database};\n"
        )
        (folder / "start.sql").chmod(0o644)
        command = [program, *common, f"--port={server.port}", "--bind-address=127.0.0.1"]
        command += [f"--socket={folder}/socket", f"--init-file={folder}/start.sql"]
        command += ["--skip-name-resolve", "--default-time-zone=+05:30", f"--tmpdir={folder}"]
        command += ["--character-set-server=utf8mb4", "--innodb-flush-log-at-trx-commit=0"]
        with _running(command, server, signal.SIGKILL, folder, options):
            yield server
