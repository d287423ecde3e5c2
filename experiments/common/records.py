"""Named results in a versioned JSON file, one a line."""

import json
import os
from pathlib import Path
from typing import Any

from .internals import versioned


class Records:
    def __init__(self, path: Path, version: int) -> None:
        self._path, self._version = path, version
        self._stored: dict[str, Any] = {}
        if path.exists():
            try:
                self._stored = versioned("file", json.loads(path.read_bytes()), version)
            except (TypeError, ValueError) as error:
                raise ValueError(f"cannot read {path}: {error}") from error

    def get(self, name: str) -> Any:
        return self._stored.get(name)

    def put(self, name: str, entry: Any) -> None:
        self._stored[name] = entry
        entries = {"version": self._version, **dict(sorted(self._stored.items()))}
        lines = [f'"{name}":{json.dumps(entry, separators=(",", ":"))}' for name, entry in entries.items()]
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(".part")
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
        os.replace(draft, self._path)
