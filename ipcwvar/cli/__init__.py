"""The command line. Each command imports its libraries when it runs, so that help is instant."""

import gc
import sys
from typing import Annotated

import typer

from ipcwvar.cli import dashboard, predict, saved_model, simulate, study
from ipcwvar.cli.findings import worded
from ipcwvar.cli.terminal import discard, say
from ipcwvar.errors import InputError
from ipcwvar.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_BAD_INPUT = 2  # the exit code, as for a flag that Typer refuses

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("app")(dashboard.dashboard)
app.command()(predict.predict)
app.command()(saved_model.score)
app.command()(saved_model.validate)
app.command()(simulate.simulate)
app.command()(study.study)
app.command()(predict.example)
app.command()(dashboard.warm)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    host: dashboard.Host = dashboard.HOST,
    port: dashboard.Port = dashboard.PORT,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """How far to trust a survival prediction made from censored data.

    Without a command, opens the dashboard.
    """
    if version:
        print(f"ipcwvar {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        dashboard.dashboard(host, port)
    elif context.invoked_subcommand != "app":
        # Importing and reading make millions of objects and no cycles, so looking for any is waste.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def main() -> None:
    """Run the command in `sys.argv`. Bad input ends in a message, not in a traceback."""
    try:
        app(prog_name="ipcwvar")
    except InputError as error:
        say(f"Error: {worded(error.finding)}")
        sys.exit(_BAD_INPUT)
    except MemoryError:
        say("Error: The memory ran out. Use fewer trees or fewer rows.")
        sys.exit(_BAD_INPUT)
    except BrokenPipeError:  # such as help that is piped into `head`
        discard(sys.stdout)
    except OSError as error:  # such as a full disk
        discard(sys.stdout)
        say(f"Error: The system refused: {error.strerror}.")
        sys.exit(_BAD_INPUT)
