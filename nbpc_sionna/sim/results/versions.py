"""The releases that count a row's frames."""

import platform
import sys

from ... import __version__

_LIBRARIES = ("numpy", "tensorflow", "sionna")


def running() -> dict[str, str]:
    """Those of this process. A library that it has not imported plays no part."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    own = {"nbpc_sionna": __version__, "python": platform.python_version()}
    return own | {name: str(version) for name, version in loaded.items() if version}


def stored(versions: object) -> dict[str, str]:
    """The counts are worth keeping without their versions, which no checksum covers."""
    return {name: str(version) for name, version in versions.items()} if isinstance(versions, dict) else {}
