"""The version, whose last number counts the commits: no two releases share one. setup.py runs this too."""

import contextlib
import email
import subprocess
from pathlib import Path

SERIES = "0.2"


def version(root: Path) -> str:
    """Of the package in the folder `root`: a clone, an unpacked sdist or an installation."""
    if (root / ".git").exists() and (root / "CITATION.cff").exists():  # not a copy in another project
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            shallow, commit = _git(root, "rev-parse", "--is-shallow-repository", "--short", "HEAD").split()
            count = _git(root, "rev-list", "--count", "HEAD")
            return f"{SERIES}.0+g{commit}" if shallow == "true" else f"{SERIES}.{count}"
    for path in [root / "PKG-INFO", *root.glob("nbpc_sionna-*.dist-info/METADATA")]:
        with contextlib.suppress(OSError):
            return str(email.message_from_bytes(path.read_bytes())["Version"])
    return f"{SERIES}.0+unknown"


def _git(root: Path, *arguments: str) -> str:
    done = subprocess.run(["git", "-C", root, *arguments], check=True, capture_output=True, text=True)
    return done.stdout.strip()
