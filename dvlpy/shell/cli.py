"""The `dvl` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path

import dvlpy
from dvlpy.errors import DvlError, Source
from dvlpy.printer import write
from dvlpy.runtime.evaluator import Evaluator
from dvlpy.runtime.library import new_namespace
from dvlpy.runtime.ports import COMMAND_LINE, OUTPUT
from dvlpy.syntax.files import decode, normalise, read_source

_USAGE = """\
dvl [OPTION...]                      open the REPL, or run piped input
       dvl [OPTION...] [run] FILE [ARG...]  run a script; FILE - is standard input
       dvl [OPTION...] -e EXPR [ARG...]     run the text EXPR
       dvl [OPTION...] test PATH...         check the ===> and =!=> lines of files or folders"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dvl",
        usage=_USAGE,
        description="A Scheme-like language in which derivatives are ordinary procedures.",
        epilog="Exit status: 0; 1 for an error or a failed check; 2 for usage; 130 if interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("-e", metavar="EXPR", dest="expression", help="run this text")
    parser.add_argument("--debug", action="store_true", help="show Python's traceback on an error")
    parser.add_argument("--version", action="version", version=f"dvl {dvlpy.__version__}")
    parser.add_argument("words", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    return parser


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    command = None
    if options.expression is None and options.words[:1] in (["run"], ["test"]):
        command, *rest = options.words
        options = parser.parse_args(rest, options)  # Options may also follow the command.
        if not options.words:
            parser.error(f"{command} needs a file")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            return _test(parser, options) if command == "test" else _run(parser, options)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        return 0
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if options.debug:
            raise
        print(describe(error), file=sys.stderr)
        return 1


def describe(error: Exception) -> str:
    if isinstance(error, DvlError | OSError):
        return str(error)
    return f"dvl: internal error: {error!r}\nhint: --debug shows where; please report it"


def _evaluators(options: argparse.Namespace) -> Callable[[], Evaluator]:
    return lambda: Evaluator(new_namespace())


def _test(parser: argparse.ArgumentParser, options: argparse.Namespace) -> int:
    from dvlpy.shell.checks import check_files, programs_in

    paths = [Path(word) for word in options.words]
    for path in paths:
        if not path.exists():
            parser.error(f"no such file or folder: {path}")
    programs = programs_in(paths)
    if not programs:
        parser.error(f"no .dvl files in {', '.join(options.words)}")
    tally = check_files(programs, _evaluators(options))
    print(tally)
    return 1 if tally.failed else 0


def _run(parser: argparse.ArgumentParser, options: argparse.Namespace) -> int:
    words, evaluator = options.words, _evaluators(options)()
    if options.expression is not None:
        source, words = Source("<expression>", normalise(options.expression)), ["-e", *words]
    elif not words and sys.stdin.isatty():
        from dvlpy.shell.repl import repl

        return repl(evaluator)
    elif not words or words[0] == "-":
        source = Source("<stdin>", decode(sys.stdin.buffer.read(), "<stdin>"))
    elif not os.path.exists(words[0]) or os.path.isdir(words[0]):
        parser.error(f"{'not a file' if os.path.isdir(words[0]) else 'no such file'}: {words[0]}")
    else:
        source = read_source(Path(words[0]))
    COMMAND_LINE.set(tuple(words or ["-"]))
    console = Console()
    OUTPUT.set(console.write)
    for value in evaluator.values(source):
        if value is not None:
            console.line(write(value))
    return 0


class Console:
    """Standard output, where a top-level value gets a line of its own even after `display`."""

    def __init__(self) -> None:
        self.is_mid_line = False

    def write(self, text: str) -> None:
        sys.stdout.write(text)
        self.is_mid_line = not text.endswith("\n") if text else self.is_mid_line

    def line(self, text: str) -> None:
        self.write("\n" * self.is_mid_line + text + "\n")
