"""Arithmetic on the bytes of a reply, in Torque Pro's notation. It is parsed, and never run as code."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

from bmsdiag.text import Text

MAX_LENGTH = 1000
MAX_DEPTH = 32
MAX_SHIFT = 64
_LARGEST = 2**128

Number = int | float
_Term = Callable[[bytes, Mapping[str, Number]], Number]
REFERENCE = re.compile(r"val\s*\{([^{}]+)\}", re.IGNORECASE)
_TOKEN = re.compile(
    rf"{REFERENCE.pattern}|0x[0-9a-f]+|[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?|\.[0-9]+|[a-z]+[0-9]*|<<|>>|\S",
    re.IGNORECASE | re.ASCII,
)


class BadEquation(ValueError):
    def __init__(self, problem: Text) -> None:
        super().__init__(problem.en)
        self.problem = problem


@dataclass(frozen=True)
class Equation:
    size: int
    """How many bytes the reply must have."""
    references: tuple[str, ...]
    _term: _Term

    def evaluate(self, data: bytes, values: Mapping[str, Number]) -> Number | None:
        """None where it has no value, as after a division by zero."""
        try:
            return _bounded(self._term(data, values))
        except (ArithmeticError, LookupError):
            return None


@lru_cache(maxsize=4096)
def parse_equation(text: str) -> Equation:
    if len(text) > MAX_LENGTH:
        raise BadEquation(Text("longer than {n} characters.", "超过 {n} 个字符。").format(n=MAX_LENGTH))
    parser = _Parser(text)
    term = parser.expression(0)
    parser.expect("")
    return Equation(parser.size, tuple(dict.fromkeys(parser.references)), term)


def _bounded(number: Number) -> Number:
    if not abs(number) < _LARGEST:
        raise OverflowError
    return number


def _whole(number: Number, limit: int = _LARGEST) -> int:
    if not 0 <= number <= limit:
        raise OverflowError
    return int(number)


def _signed(bits: int) -> Callable[[Number], Number]:
    return lambda number: (_whole(number, 2**bits - 1) ^ 1 << bits - 1) - (1 << bits - 1)


def _joined(*items: Number) -> Number:
    return int.from_bytes(bytes(_whole(item, 0xFF) for item in items))


def _bit(number: Number, position: Number) -> Number:
    return _whole(number) >> _whole(position, MAX_SHIFT) & 1


_SUMS = {"+": operator.add, "-": operator.sub}
_PRODUCTS = {"*": operator.mul, "/": operator.truediv}
_BITWISE: dict[str, Callable[[Number, Number], Number]] = {
    **dict.fromkeys(("<", "<<"), lambda a, b: int(a) << _whole(b, MAX_SHIFT)),
    **dict.fromkeys((">", ">>"), lambda a, b: int(a) >> _whole(b, MAX_SHIFT)),
    "&": lambda a, b: int(a) & int(b),
    "|": lambda a, b: int(a) | int(b),
}
_FUNCTIONS: dict[str, tuple[int, Callable[..., Number]]] = {
    "signed": (1, _signed(8)),
    **{f"signed{bits}": (1, _signed(bits)) for bits in (8, 16, 24, 32)},
    **{f"int{8 * count}": (count, _joined) for count in (2, 3, 4)},
    "abs": (1, abs),
    "bit": (2, _bit),
}


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed([found[0] for found in _TOKEN.finditer(text)])]
        self.size = 0
        self.references: list[str] = []

    def expect(self, *tokens: str) -> None:
        if (token := self._take()) not in tokens:
            raise _unexpected(token)

    def _take(self) -> str:
        return self._tokens.pop() if len(self._tokens) > 1 else ""

    def expression(self, depth: int) -> _Term:
        """Programs disagree on what `A<8+B` means, so shifts and masks mix with nothing unbracketed."""
        first = self._operand(depth)
        rest = []
        while (sign := self._tokens[-1]) in (*_SUMS, *_PRODUCTS, *_BITWISE):
            self._take()
            rest.append((sign, self._operand(depth)))
        signs = {sign for sign, _ in rest}
        if signs & _BITWISE.keys():
            if len(signs) > 1:
                raise BadEquation(
                    Text(
                        "a shift or mask needs brackets, as in (A<8)+B.",
                        "移位或掩码运算须加括号，如 (A<8)+B。",
                    )
                )
            return _chain(first, [(_BITWISE[sign], term) for sign, term in rest])
        products: list[tuple[str, _Term, list[tuple[Callable[..., Number], _Term]]]] = [("+", first, [])]
        for sign, term in rest:
            if sign in _SUMS:
                products.append((sign, term, []))
            else:
                products[-1][2].append((_PRODUCTS[sign], term))
        terms = [(_SUMS[sign], _chain(head, factors)) for sign, head, factors in products]
        return _chain(terms[0][1], list(terms[1:]))

    def _operand(self, depth: int) -> _Term:
        if depth > MAX_DEPTH:
            raise BadEquation(Text("nested more than {n} deep.", "嵌套超过 {n} 层。").format(n=MAX_DEPTH))
        token = self._take()
        word = token.lower() if token.isascii() else ""
        if token in _SUMS:
            return _chain(lambda data, values: 0, [(_SUMS[token], self._operand(depth + 1))])
        if token == "(":
            inner = self.expression(depth + 1)
            self.expect(")")
            return inner
        if token == "{":
            return self._call(2, _bit, "}", depth)
        if found := REFERENCE.fullmatch(token):
            self.references.append(name := found[1].strip())
            return lambda data, values: values[name]
        if word in _FUNCTIONS and self._tokens[-1] == "(":
            self._take()
            return self._call(*_FUNCTIONS[word], ")", depth)
        if word.isalpha() and len(word) <= 2:
            at = reduce(lambda number, letter: 26 * number + ord(letter) - ord("a") + 1, word, 0) - 1
            self.size = max(self.size, at + 1)
            return lambda data, values: data[at]
        if re.match(r"\.?[0-9]", word):
            number = int(word, 16) if word.startswith("0x") else int(word) if word.isdigit() else float(word)
            if number < _LARGEST:
                return lambda data, values: number
        raise _unexpected(token)

    def _call(self, count: int, function: Callable[..., Number], closing: str, depth: int) -> _Term:
        arguments = []
        for left in reversed(range(count)):
            arguments.append(self.expression(depth + 1))
            self.expect(*((":", ",") if left else (closing,)))
        return lambda data, values: function(*(argument(data, values) for argument in arguments))


def _chain(first: _Term, rest: list[tuple[Callable[..., Number], _Term]]) -> _Term:
    """A loop rather than nested calls, so that a long sum cannot exhaust the stack."""

    def evaluate(data: bytes, values: Mapping[str, Number]) -> Number:
        result = first(data, values)
        for apply, term in rest:
            result = _bounded(apply(result, term(data, values)))
        return result

    return evaluate if rest else first


def _unexpected(token: str) -> BadEquation:
    if not token:
        return BadEquation(Text("the equation ends too early.", "公式不完整。"))
    return BadEquation(
        Text("“{token}” is out of place or not supported.", "“{token}”位置有误或不受支持。").format(
            token=token[:20]
        )
    )
