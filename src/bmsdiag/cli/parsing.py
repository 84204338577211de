"""Has typer parse a command's arguments, and puts its complaints in the user's language."""

import inspect
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, get_args, get_origin

import typer

from bmsdiag.cli.command import Argument, Command, Completer, Option, Parameter
from bmsdiag.cli.options import bad_value
from bmsdiag.errors import BadInput, BmsdiagError
from bmsdiag.home import expanded
from bmsdiag.text import COMMA, SPACE, Text

_NOT_A_FLAG = "\0"
"""Put before a negative number, which the parser would take for an option. No argument can hold it."""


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


def parse(command: Command, program: str, arguments: Sequence[str]) -> dict[str, Any]:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(add_help_option=False)(typer_function(command))
    built = typer.main.get_command(app)
    see_help = Text("See: {program} --help", "请参阅：{program} --help").format(program=program)
    words = [re.sub(r"^(?=-[\d.])", _NOT_A_FLAG, word) for word in arguments]
    try:
        # Only the parser: typer converts values with pydantic, whose import takes longer than reading the codes.
        typed, surplus, _ = built.make_parser(typer.Context(built)).parse_args(words)
    except typer.TyperException as error:
        raise BadInput(_complaint(error, command), see_help) from error
    if surplus:
        unexpected = Text("“{word}” is not expected here.", "这里不应出现“{word}”。")
        raise BadInput(unexpected.format(word=surplus[0].removeprefix(_NOT_A_FLAG)), see_help)
    return {each.name: _value(each, typed.get(each.name), see_help) for each in command.parameters()}


def _value(parameter: Parameter, typed: Any, see_help: Text) -> Any:
    spec, kind = parameter.spec, parameter.kind
    name = spec.metavar if isinstance(spec, Argument) else spec.flags.split()[-1]
    if typed in (None, (), []):
        if parameter.required:
            raise BadInput(Text("{name} is missing.", "缺少 {name}。").format(name=name), see_help)
        return parameter.default
    kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
    if get_origin(kind) is list:
        return [_converted(get_args(kind)[0], word, name) for word in typed]
    return _converted(kind, typed, name)


def _converted(kind: Any, word: str, name: str) -> Any:
    if kind is bool:
        return word
    word = word.removeprefix(_NOT_A_FLAG)
    if kind is Path:
        return expanded(word)  # Windows shells leave ~ as it is
    try:
        return kind(word)
    except ValueError:
        expected = Text("a whole number", "整数") if kind is int else Text("a number", "数字")
        raise bad_value(name, word, expected) from None


def _complaint(error: Any, command: Command) -> Text:
    options = {
        flag: each
        for each in command.parameters()
        if isinstance(each.spec, Option)
        for flag in each.spec.flags.split()
    }
    flag = getattr(error, "option_name", "")
    if flag in options:
        words = (
            Text("{flag} takes no value.", "{flag} 后面不能跟值。")
            if options[flag].kind is bool
            else Text("{flag} needs a value.", "{flag} 后面需要跟一个值。")
        )
        return words.format(flag=flag)
    unknown = Text("There is no option {flag}.", "没有 {flag} 这个选项。").format(flag=flag)
    close = get_close_matches(flag, options)
    guess = Text("Did you mean {close}?", "是否要用 {close}？").format(close=COMMA.join(close))
    return SPACE.join([unknown, guess] if close else [unknown])
