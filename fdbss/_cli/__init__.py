"""The ``fdbss`` command."""

from collections.abc import Sequence

import click

from fdbss._cli import (
    debleeding,
    experiments,
    reviewing,
    scenes,
    separation,
    streaming,
    transcribing,
)
from fdbss._cli.messages import INTERRUPTED, complain
from fdbss._errors import FdbssError, describe
from fdbss._numerics import core
from fdbss._version import __version__


class _InOrderAdded(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrderAdded,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message=f"fdbss, version %(version)s\n{core.description}")
def cli() -> None:
    """Give each person in a recording a file of their own.

    Start with `fdbss demo`, then try `fdbss separate recording.wav --report`.
    """


for command in (
    scenes.demo,
    separation.separate,
    reviewing.review,
    transcribing.transcribe,
    debleeding.debleed,
    streaming.stream,
    separation.apply,
    scenes.evaluate,
    scenes.simulate,
    experiments.compare,
    experiments.reproduce,
):
    cli.add_command(command)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        return int(cli.main(arguments, "fdbss", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "fdbss"
        complain("error", f"{' '.join(error.format_message().split())} See `{command} --help`.")
        return error.exit_code
    except click.Abort:
        complain("error", "Interrupted. Finished results are kept, and nothing is half written.")
        return INTERRUPTED
    except (FdbssError, OSError, MemoryError) as error:
        complain("error", describe(error))
        return 1
