"""Has typer parse a command's arguments, and puts its complaints in the user's language."""

import inspect
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any

import typer

from bmsdiag.cli.command import Argument, Command, Completer, Option, Parameter
from bmsdiag.errors import BadInput, BmsdiagError
from bmsdiag.text import COMMA, Text


def typer_function(command: Command) -> Callable[..., dict[str, Any]]:
    """A function with the command's parameters in typer's terms. It returns their values."""

    def collect(**values: Any) -> dict[str, Any]:
        return values

    parameters = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=_annotation(each)
        )
        for each in command.parameters()
    ]
    collect.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return collect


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
    try:
        with typer.main.get_command(app).make_context(program, list(arguments)) as context:
            values: dict[str, Any] = context.command.invoke(context)
            return values
    except typer.TyperException as error:
        see_help = Text("See: {program} --help", "请参阅：{program} --help").format(program=program)
        raise BadInput(_complaint(error, command), see_help) from error


def _complaint(error: Any, command: Command) -> Text:
    specs = {each.name: each.spec for each in command.parameters()}
    spec = specs.get(getattr(getattr(error, "param", None), "name", ""))
    name = spec and (spec.metavar if isinstance(spec, Argument) else spec.flags.split()[-1])
    detail = error.format_message()
    match type(error).__name__:
        case "NoSuchOption":
            flags = [
                flag for each in specs.values() if isinstance(each, Option) for flag in each.flags.split()
            ]
            words = Text("There is no option {option}.", "没有 {option} 这个选项。")
            if close := get_close_matches(error.option_name, flags):
                words = Text(
                    "There is no option {option}. Did you mean {close}?",
                    "没有 {option} 这个选项。是否要用 {close}？",
                )
            return words.format(option=error.option_name, close=COMMA.join(close))
        case "MissingParameter":
            return Text("{name} is missing.", "缺少 {name}。").format(name=name)
        case "BadParameter":
            return Text("Bad value for {name}: {why}", "{name} 的值无效：{why}").format(
                name=name, why=error.message
            )
    return Text("{detail}", "命令用法有误：{detail}").format(detail=detail)
