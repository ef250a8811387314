"""The `dispatcher` command. Commands import what they need when they run, so `--help` loads no solver."""

import os
import sys

import click

from adapters.cli import (
    compare,
    connect,
    history,
    import_orders,
    init,
    layout,
    outputs,
    plan,
    service,
    solve,
    status,
    trial,
)
from adapters.cli.console import start_logging
from adapters.jit.kernel_cache import use_kernel_cache


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100})
@click.version_option(package_name="abc-dispatcher", prog_name="dispatcher")
@click.option("--verbose", "-v", is_flag=True, help="Log details too.")
def cli(verbose: bool) -> None:
    """A shop-floor dispatcher: events come in over MQTT, and the next job goes out.

    To see it work, run `dispatcher demo`.
    """
    start_logging(verbose)
    use_kernel_cache()


for module in (trial, init, service, status, outputs, history, solve, compare, layout, connect, import_orders, plan):
    for command in module.COMMANDS:
        cli.add_command(command)


def main() -> None:
    """Exits with 2 for bad usage or input, and with 1 for anything else that goes wrong."""
    try:
        cli(prog_name="dispatcher")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        import sqlite3

        from schemas.errors import InputError, ServiceError

        if not isinstance(error, InputError | ServiceError | OSError | sqlite3.Error):
            raise
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
