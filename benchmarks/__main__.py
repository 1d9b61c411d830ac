"""Run the named benchmarks, or all of them, each in a process of its own."""

import pkgutil
import subprocess
import sys

import benchmarks

NOT_BENCHMARKS = {"__main__", "measure", "evaluation"}


def main(names: list[str]) -> None:
    known = sorted(
        {each.name for each in pkgutil.iter_modules(benchmarks.__path__)} - NOT_BENCHMARKS
    )
    if unknown := set(names) - set(known):
        raise SystemExit(f"No benchmark is called {min(unknown)}. Choose from: {' '.join(known)}")
    failed = []
    for name in names or known:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    if failed:
        raise SystemExit(f"Did not finish: {' '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
