import os
import tempfile

_CACHE = tempfile.TemporaryDirectory()  # designed codebooks must not come from the user's cache
os.environ["XDG_CACHE_HOME"] = _CACHE.name
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests spend their time compiling small problems, not running them.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
