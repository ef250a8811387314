"""How a command names the one to run next."""

import shlex
import sys

from adapters.cli.console import printable


def command_line(*arguments: object) -> str:
    """As it can be pasted into a shell."""
    return printable(shlex.join(["dispatcher", *map(str, arguments)]))


def name_next_step(purpose: str, *arguments: object) -> None:
    """On standard error, so that a program that reads the output never meets it."""
    sys.stdout.flush()
    print(f"Next, {purpose}: {command_line(*arguments)}", file=sys.stderr)
