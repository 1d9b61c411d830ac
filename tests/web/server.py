"""The real `parborist ui`, in a process of its own."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx

_CLIENT = httpx.Client(trust_env=False, timeout=120, headers={"Connection": "close"})


@dataclass(frozen=True)
class Server:
    """`temporary` is the only folder where it may put files."""

    process: subprocess.Popen
    url: str
    temporary: Path

    @property
    def port(self):
        return urlsplit(self.url).port

    @property
    def origin(self):
        return f"http://127.0.0.1:{self.port}"

    def at(self, path):
        return f"{self.origin}{path}?{urlsplit(self.url).query}"

    def request(self, method, url, **options):
        return _CLIENT.request(method, url, **options)

    def get(self, path):
        return self.request("GET", self.at(path), follow_redirects=True)

    def post(self, path, files=None, **fields):
        return self.request("POST", self.at(path), data=fields, files=files, follow_redirects=True)

    def upload(self, name, content):
        return self.post("/upload", files=[("files", (name, content))])

    def remove_sources(self):
        for source in re.findall(r'name="source" value="(\w+)"', self.get("/").text):
            self.post("/remove", source=source)
        self.post("/reading")

    def finished(self, path, **fields):
        """Start a job, and return the page that it ends on."""
        self.post(path, **fields)
        while "next" not in self.get("/working/progress").json():
            time.sleep(0.2)
        return self.get("/working")

    def files(self):
        return sorted(path.name for path in self.temporary.rglob("*") if path.is_file())


@contextmanager
def serving(folder, *arguments, stdin=subprocess.DEVNULL, browser=None):
    """Leaving the block stops it, and fails if it printed a traceback or left a file behind."""
    temporary = folder / "temporary"
    temporary.mkdir()
    words = [sys.executable, "-m", "parborist", "ui", *map(str, arguments)]
    environment = {**os.environ, "TMPDIR": str(temporary), "BROWSER": str(browser)}
    with (
        (folder / "stderr").open("w") as errors,
        subprocess.Popen(
            words if browser else [*words, "--no-browser"],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=environment,
        ) as process,
    ):
        try:
            url = process.stdout.readline().strip()
            assert url, (folder / "stderr").read_text()
            yield Server(process, url, temporary)
        finally:
            process.terminate()
            process.wait(60)
            printed = (folder / "stderr").read_text()
            print(printed, file=sys.stderr)
    assert "Traceback" not in printed
    assert process.returncode == 0
    assert not list(temporary.iterdir())
