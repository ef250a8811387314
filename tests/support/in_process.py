"""Runs a command in the tests' own process, where a new one for each of many files would take too long."""

import json
from dataclasses import dataclass

from click.testing import CliRunner

from adapters.cli import cli
from schemas.errors import InputError


@dataclass(frozen=True)
class Outcome:
    lines: list[dict]
    reading: str
    error: str | None

    @property
    def orders(self):
        return [line["payload"] for line in self.lines]


def outcome(command, *arguments):
    result = CliRunner().invoke(cli.commands[command], list(map(str, arguments)))
    if not isinstance(result.exception, InputError | SystemExit | None):
        raise result.exception
    error = result.stderr if isinstance(result.exception, SystemExit) else result.exception and str(result.exception)
    return Outcome([json.loads(line) for line in result.stdout.splitlines()], result.stderr, error)


def imported(*arguments):
    return outcome("import-orders", *arguments, "--dry-run")
