"""Run a command in the project's own environment, which is made on first use.

python scripts/in_env.py motionseg video videos/sample.mp4
python scripts/in_env.py pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(with_tools: bool) -> None:
    """Install the project unless this very pyproject.toml is installed already."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()[:16]
    with_tools_stamp, plain_stamp = ENVIRONMENT / f"dev-{digest}", ENVIRONMENT / f"plain-{digest}"
    if with_tools_stamp.exists() or (plain_stamp.exists() and not with_tools):
        return
    print(f"Installing into {ENVIRONMENT} (first use only) ...", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    target = ".[dev]" if with_tools else "."
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", target], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    (with_tools_stamp if with_tools else plain_stamp).touch()


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything checks the version
        sys.exit("motionseg needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    program, *arguments = sys.argv[1:]
    install(with_tools=program != "motionseg")
    command = [str(PYTHON.parent / program), *arguments]
    if os.name != "nt":
        os.execv(command[0], command)  # so that signals reach the program itself
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
