"""A command in typer's terms, for its parser and its shell completion."""

import inspect
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any

import typer

from bmsdiag.cli.command import Argument, Command, Completer, Parameter
from bmsdiag.errors import BadInput, BmsdiagError
from bmsdiag.text import COMMA, SPACE, Text


def typer_function(command: Command) -> Callable[..., None]:
    """A stand-in with the command's parameters in typer's terms."""

    def stand_in() -> None:
        """Never called: typer only parses and completes."""

    parameters = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=_annotation(each)
        )
        for each in command.parameters()
    ]
    stand_in.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    stand_in.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return stand_in


def _annotation(parameter: Parameter) -> Any:
    spec = parameter.spec
    completion = _completion(spec.complete) if spec.complete else None
    if isinstance(spec, Argument):
        return Annotated[parameter.kind, typer.Argument(metavar=spec.metavar, autocompletion=completion)]
    return Annotated[parameter.kind, typer.Option(*spec.flags.split(), autocompletion=completion)]


def _completion(complete: Completer) -> Callable[..., list[str]]:
    def matching(ctx: typer.Context, incomplete: str) -> list[str]:
        try:
            return [word for word in complete(ctx.params) if word.startswith(incomplete)]
        except BmsdiagError:  # the command itself will say what is wrong
            return []

    return matching


def split_by_typer(
    command: Command, words: Sequence[str], see_help: Text
) -> tuple[dict[str, Any], list[str]]:
    """The words of each parameter, and those left over. Its complaints are put in the user's language."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(add_help_option=False)(typer_function(command))
    built = typer.main.get_command(app)
    try:
        # Only the parser: typer converts values with pydantic, whose import takes longer than reading the codes.
        typed, surplus, _ = built.make_parser(typer.Context(built)).parse_args(list(words))
    except typer.TyperException as error:
        raise BadInput(_complaint(error, command), see_help) from error
    return typed, surplus


def _complaint(error: Any, command: Command) -> Text:
    options = command.options()
    flag = getattr(error, "option_name", "")
    if flag in options:
        words = (
            Text("{flag} takes no value.", "{flag} 后面不能跟值。")
            if options[flag].kind is bool
            else Text("{flag} needs a value.", "{flag} 后面需要跟一个值。")
        )
        return words.format(flag=flag)
    if flag in ("--sim", "-i", "--interface", "-c", "--channel"):
        return Text(
            "This command uses no BMS. Leave out {flag}.", "此命令不连接 BMS，请去掉 {flag}。"
        ).format(flag=flag)
    unknown = Text("There is no option {flag}.", "没有 {flag} 这个选项。").format(flag=flag)
    close = get_close_matches(flag, options)
    guess = Text("Did you mean {close}?", "是否要用 {close}？").format(close=COMMA.join(close))
    return SPACE.join([unknown, guess] if close else [unknown])
