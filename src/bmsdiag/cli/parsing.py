"""From the words of a command line to the values of a command's parameters."""

import re
from collections.abc import Sequence
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from bmsdiag.cli.command import Argument, Command, Parameter
from bmsdiag.cli.options import bad_value
from bmsdiag.errors import BadInput
from bmsdiag.home import expanded
from bmsdiag.text import Text

_NOT_A_FLAG = "\0"
"""Put before a negative number, which would pass for an option. No argument can hold it."""


def parse(command: Command, program: str, arguments: Sequence[str]) -> dict[str, Any]:
    see_help = Text("See: {program} --help", "请参阅：{program} --help").format(program=program)
    words = [re.sub(r"^(?=-[\d.])", _NOT_A_FLAG, word) for word in arguments]
    typed = split_plainly(command, words)
    if typed is None:
        from bmsdiag.cli.typer_app import split_by_typer

        typed, surplus = split_by_typer(command, words, see_help)
        if surplus:
            unexpected = Text("“{word}” is not expected here.", "这里不应出现“{word}”。")
            raise BadInput(unexpected.format(word=surplus[0].removeprefix(_NOT_A_FLAG)), see_help)
    return {each.name: _value(each, typed.get(each.name), see_help) for each in command.parameters()}


def split_plainly(command: Command, words: Sequence[str]) -> dict[str, Any] | None:
    """Each parameter's words, if the line holds only whole flags, their values and the arguments.

    Any other line is typer's. This spares the usual one its import, a tenth of the time of `read-dtc`.
    """
    options, arguments, rest = command.options(), command.arguments(), iter(words)
    typed: dict[str, Any] = {}
    for word in rest:
        if word in options:
            parameter = options[word]
            value = parameter.kind is bool or next(rest, None)
        elif arguments and not word.startswith("-"):
            parameter, value = arguments[0] if _is_list(arguments[0]) else arguments.pop(0), word
        else:
            return None
        if value is None:
            return None
        typed[parameter.name] = [*typed.get(parameter.name, ()), value] if _is_list(parameter) else value
    return typed


def _plain_kind(parameter: Parameter) -> Any:
    return get_args(parameter.kind)[0] if isinstance(parameter.kind, UnionType) else parameter.kind


def _is_list(parameter: Parameter) -> bool:
    return get_origin(_plain_kind(parameter)) is list


def _value(parameter: Parameter, typed: Any, see_help: Text) -> Any:
    spec, kind = parameter.spec, _plain_kind(parameter)
    name = spec.metavar if isinstance(spec, Argument) else spec.flags.split()[-1]
    if typed in (None, (), []):
        if parameter.required:
            raise BadInput(Text("{name} is missing.", "缺少 {name}。").format(name=name), see_help)
        return parameter.default
    if _is_list(parameter):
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
