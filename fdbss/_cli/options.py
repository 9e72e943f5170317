"""Options that several commands share, and lists of values after one flag."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from fdbss._io.takes import JOIN, Take
from fdbss._scenes.scenes import MAX_SEED
from fdbss._shell import as_argument
from fdbss._transcript.obtaining import DEFAULT_MODEL

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)
_GLUE = "\0"  # which no argument can hold


class _TakeType(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if isinstance(value, Take) else Take(tuple(map(Path, value.split(_GLUE))))


TAKE = _TakeType()


class ListOption(click.Option):
    """Takes ``--flag a b`` as well as ``--flag a --flag b``."""

    def __init__(self, declarations: list[str], **options: Any) -> None:
        super().__init__(declarations, multiple=True, **options)

    def takes(self, word: str) -> bool:
        if self.type in (PATH, TAKE):
            return not word.startswith("-")
        try:
            float(word)
        except ValueError:
            return False
        return True


class ListCommand(click.Command):
    """Takes lists after one flag, and ``a + b`` as one recording."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        args = _glued(ctx, args)
        lists = {p.opts[0]: p for p in self.params if isinstance(p, ListOption)}
        spelled_out: list[str] = []
        flag = ""
        for index, word in enumerate(args):
            if word == "--":
                spelled_out += args[index:]
                break
            if flag and spelled_out[-1] != flag:
                if lists[flag].takes(word):
                    spelled_out.append(flag)
                else:
                    flag = ""
            spelled_out.append(word)
            flag = word if word in lists else flag
        # Before the values are converted, since no other type can take the glue.
        given = self.make_parser(ctx).parse_args(list(spelled_out))[0]
        for option in (p for p in self.params if p.type is not TAKE):
            value = given.get(option.name or "")
            if any(
                _GLUE in str(word)
                for word in (value if isinstance(value, list | tuple) else [value])
            ):
                raise click.UsageError(
                    f"{JOIN} joins recordings, not values of {option.opts[-1]}.", ctx
                )
        return super().parse_args(ctx, spelled_out)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Flags that few people need come last, under their own heading."""
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "section", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _glued(ctx: click.Context, words: list[str]) -> list[str]:
    glued: list[str] = []
    for index, word in enumerate(words):
        if word == JOIN and (not glued or words[index + 1 :][:1] in ([], [JOIN])):
            raise click.UsageError(f"{JOIN} goes between two parts of one take.", ctx)
        if JOIN in (word, *words[max(0, index - 1) : index]):
            glued[-1] += _GLUE if word == JOIN else word
        else:
            glued.append(word)
    return glued


class MethodOption(click.Option):
    section = "The method"


def number_or_auto(word: str) -> int | str:
    if word != "auto" and not word.isdecimal():
        raise click.BadParameter(f"{word!r} is neither a whole number nor auto.")
    return word if word == "auto" else int(word)


def combined(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def output(default: str) -> Callable[[Command], Command]:
    return combined(
        click.option(
            "-o",
            "--output",
            type=PATH,
            default=default,
            show_default=True,
            metavar="DIR",
            help="Folder for the results.",
        ),
        click.option("--overwrite", is_flag=True, help="Replace earlier results there."),
    )


def workers(default: int) -> Callable[[Command], Command]:
    return combined(
        click.option(
            "--jobs",
            default=default,
            show_default=True,
            metavar="N",
            help="Processes to use; -1 for one per core.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
    )


sync = click.option(
    "--sync/--no-sync",
    default=True,
    help="Line up separate recorders' files by their sound; on by default.",
)
timeline = click.option(
    "--timeline", is_flag=True, help="Write who speaks when, as RTTM and labels."
)
video = click.option(
    "--video", is_flag=True, help="Also write the picture, with a sound track for each talker."
)
known = click.option(
    "--known",
    type=PATH,
    metavar="FILE",
    help="Saved filters or voices: those people keep their names.",
)
recogniser = combined(
    click.option(
        "--model",
        metavar="NAME|FOLDER",
        help=f"The Whisper that transcribes; {DEFAULT_MODEL} by default.",
    ),
    click.option("--language", metavar="CODE", help="Such as en; by default it is followed."),
    click.option(
        "--vocabulary",
        type=PATH,
        metavar="FILE",
        help="Names and terms to spell right, one a line.",
    ),
)
extras = combined(
    click.option("--transcript", is_flag=True, help="Write who said what, as text and subtitles."),
    recogniser,
    timeline,
    click.option("--report", is_flag=True, help="Write a page to hear and see the result."),
    video,
    sync,
)
turns = click.option(
    "--turns",
    type=PATH,
    metavar="FILE",
    help="Who speaks when, as labels, a table or subtitles. One turn each names the talkers.",
)
level = click.option(
    "--level",
    type=float,
    metavar="LUFS",
    help="Bring each talker to this loudness, such as -19, and write mixdown.wav.",
)
verbose = click.option("--verbose", is_flag=True, help="Also say how the talkers were separated.")
speech = click.option(
    "--speech",
    cls=ListOption,
    type=PATH,
    metavar="FILE|DIR...",
    help="Clean speech to use in place of the two synthetic voices.",
)
seed = click.option(
    "--seed",
    type=click.IntRange(0, MAX_SEED),
    default=0,
    metavar="N",
    help="Seed for all that is random; 0 by default.",
)


def was_typed(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


def typed_flags(*leave_out: str) -> list[str]:
    """The current command's options that the user set, as words that would set them again."""
    context = click.get_current_context()
    words = []
    for option in context.command.params:
        name = option.name or ""
        if not isinstance(option, click.Option) or not was_typed(name) or name in leave_out:
            continue
        value = context.params[name]
        words.append(option.secondary_opts[0] if value is False else option.opts[-1])
        if not option.is_flag:
            values = value if isinstance(value, tuple) else [value]
            words += [as_argument(v) if isinstance(v, os.PathLike) else str(v) for v in values]
    return words
