"""What all benchmarks share. Run one with `.venv/bin/python -m benchmarks.NAME`."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared"
DATA = SHARED / "data"
SCRATCH = Path(__file__).parents[1] / "build" / "benchmarks"
PARBORIST = [sys.executable, "-m", "parborist"]


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def run(*words: object, repeats: int = 3) -> Run:
    """The quickest of several runs of a whole process, with its peak memory."""
    return min((_once(list(map(str, words))) for _ in range(repeats)), key=lambda r: r.seconds)


def _once(words: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(words)} ended with status {process.returncode}")
    cpu = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - start, cpu, usage.ru_maxrss / 1024, output)


def target(
    what: str, seen: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    """Print a figure beside its target."""
    met = (at_most is None or seen <= at_most) and (at_least is None or seen >= at_least)
    goal = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}"
    print(f"{'met   ' if met else 'MISSED'} {what}: {seen:.4g} ({goal})", flush=True)


def peer_python(name: str, *requirements: str) -> Path:
    """A Python with a peer in an environment of its own: peers are no dependencies of ours."""
    folder, uv = SCRATCH.parent / name, Path(__file__).parents[1] / ".tools" / "bin" / "uv"
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([uv, "venv", "-q", "--clear", "-p", sys.executable, folder], check=True)
        install = [uv, "pip", "install", "-q", "--compile-bytecode", "-p", python, *requirements]
        subprocess.run(install, check=True)
        (folder / "ready").touch()
    return python


def show(name: str, seen: Run) -> None:
    used = f"{seen.seconds:.2f} s, {seen.cpu_seconds:.2f} CPU s, {seen.megabytes:,.0f} MB"
    print(f"{name}: {used}", flush=True)
