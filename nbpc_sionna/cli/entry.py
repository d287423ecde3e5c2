"""Parses the command line, runs a subcommand, and turns its failures into one line."""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .. import __version__, _checks

# Each is a module of this package with HELP, add_arguments(parser) and run(args) -> int.
COMMANDS = ("simulate", "run", "show", "plot", "merge", "code", "codebook", "analyze")


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = argparse.ArgumentParser(
        prog="nbpc", description="Simulate non-binary polar coded SCMA.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"nbpc {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands = {}
    for name in COMMANDS:
        module = importlib.import_module(f".{name}", __package__)
        commands[name] = subparsers.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        module.add_arguments(commands[name])
        commands[name].set_defaults(run_command=module.run)
    return parser, commands


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--ebno -2:0:1` for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _one_line(kind: str, message: object) -> None:
    text = " ".join([str(message), *getattr(message, "__notes__", ())])
    print(f"nbpc: {kind}: {' '.join(text.split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 2 for bad input or a file that fails, 130 after Ctrl-C."""
    parser, commands = _parsers()
    args, unknown = parser.parse_known_args(_join_negative_values(sys.argv[1:] if argv is None else argv))
    try:
        if unknown:
            flags = re.findall(r"--[\w-]+", commands[args.command].format_help())
            hint = _checks.suggestion(unknown[0].split("=")[0], flags)
            raise ValueError(f"unrecognized argument {unknown[0]!r}.{hint}")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _one_line("warning", message)
            status = int(args.run_command(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError) as error:
        named = isinstance(error, OSError) and error.filename and error.strerror
        _one_line("error", f"{error.filename}: {error.strerror}" if named else error)  # type: ignore[union-attr]
        return 2
    except KeyboardInterrupt as interrupt:
        _one_line("interrupted", interrupt if interrupt.args else "stopped")
        if argv is None and "tensorflow" in sys.modules:
            sys.stdout.flush()  # all is saved, and TensorFlow is slow to shut down, or still computing
            os._exit(130)
        return 130
