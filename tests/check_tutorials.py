"""Runs each tutorial as a reader would, in an empty folder: `make tutorials`.

| On the page | What happens |
|---|---|
| A block whose first comment is a file name, such as `# study.toml` | It is saved under that name |
| Any other `sh` block | It runs in bash |
| Any other `python` block | It runs in the page's one Python session |
| A `text` block | The block before it must print these words, and numbers near these |
| A picture `figures/NAME` | The page's code must have written NAME |

Then the results must bear out what the page concludes, as tutorial_claims.py states it.
With --update, the pages get the new output and pictures.
"""

import argparse
import concurrent.futures
import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import tutorial_claims
from pages import FENCE, ROOT
from PIL import Image

FILE_NAME = re.compile(r"(?:#!.*\n)?[#%] ([\w-]+\.\w+)\n")
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")


def are_close(first, second):
    """Another processor rounds a few frames differently, and training then takes another course."""
    a, b = (float(text.replace(",", "")) for text in (first, second))
    if "e" in first + second:  # a rate
        return abs(a - b) <= 1e-3 + 0.5 * max(a, b)
    return abs(a - b) <= (0.3 if "." in first + second else 5 + 0.4 * max(a, b))  # dB, or a count


def matches(shown, printed):
    first, second = (NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    return first[::2] == second[::2] and all(map(are_close, first[1::2], second[1::2]))


def run_shell(code):
    done = subprocess.run(["bash", "-euc", code], capture_output=True, text=True, timeout=900)
    if done.returncode or re.search(r"nbpc: warning|UserWarning", done.stderr):
        raise RuntimeError(f"status {done.returncode} from\n{code}{done.stderr}")
    return done.stdout


def run_python(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        exec(code, names)
    return printed.getvalue()


def run_blocks(text):
    """Yields each `text` block with what was printed for it."""
    names, printed = {"__name__": "__main__"}, ""
    for block in FENCE.finditer(text):
        language, code = block.groups()
        if language == "text":
            yield block, "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
        elif name := FILE_NAME.match(code):
            Path(name[1]).write_text(code, "utf-8")
        elif language in ("sh", "python"):
            printed = run_shell(code) if language == "sh" else run_python(code, names)
        else:
            raise ValueError(f"this block is neither run nor saved:\n{block[0]}")


def shrink(picture, target):
    """A figure for print has more pixels and colours than a page needs."""
    with Image.open(picture) as image:
        image.convert("RGB").reduce(4).quantize(64).save(target, optimize=True)


def with_outputs(text, outputs):
    for block, printed in reversed(outputs):
        text = text[: block.start("code")] + printed + text[block.end("code") :]
    return text


def check(page, update=False):
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        outputs = list(run_blocks(text))
        for picture in re.findall(r"\]\(figures/([^)]+)\)", text):
            if not os.path.isfile(picture):
                raise ValueError(f"the page shows {picture}, which its code does not write")
            if update:
                shrink(picture, page.parent / "figures" / picture)
        if update:
            page.write_text(with_outputs(text, outputs), "utf-8")
        getattr(tutorial_claims, page.stem.replace("-", "_"))()
    stale = [f"{block[0]}\nis now\n{new}" for block, new in outputs if not matches(block["code"], new)]
    if stale and not update:
        raise ValueError("the output has changed. If that is right, run with --update.\n" + "\n".join(stale))


def report(page, update):
    started = time.monotonic()
    try:
        check(page, update)
    except Exception:
        print(f"{page.name}: FAILED\n{traceback.format_exc()}", flush=True)
        return False
    print(f"{page.name}: {time.monotonic() - started:.0f} s", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pages", nargs="*", type=Path, help="by default all of docs/tutorials")
    parser.add_argument("--update", action="store_true", help="write output and pictures to the pages")
    parser.add_argument("--jobs", type=int, default=2, help="pages at a time")
    args = parser.parse_args()
    every_page = sorted(set(ROOT.glob("docs/tutorials/*.md")) - {ROOT / "docs/tutorials/index.md"})
    # The last by name take the longest, so they start first.
    pages = [page.resolve() for page in args.pages or reversed(every_page)]
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin while the other page has their core
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    with concurrent.futures.ProcessPoolExecutor(args.jobs, max_tasks_per_child=1) as pool:
        passed = list(pool.map(report, pages, [args.update] * len(pages)))
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
