"""Changes values of a valid document as a careless hand or another program might."""

import copy
import json
import re

MISSING = object()
NUMBERS = [
    0,
    1,
    -1,
    2,
    255,
    4095,
    2**31,
    2**64,
    10**400,
    0.5,
    1e-320,
    1e29,
    1e308,
    float("nan"),
    float("inf"),
]
WORDS = [
    "",
    " ",
    "{",
    "{0} {x.y} {limit:>9} %s",
    "[bold]x[/red] <b>",
    "\x1b[2J\x07",
    "a\nb",
    "\0",
    "长" * 3000,
    "²",
]
SHAPES = [MISSING, True, [], [[]], [""], {}, {"en": ""}, {"": {}}, "x", 3]


def places(node, place=()):
    """The keys that lead to each value."""
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        yield (*place, key)
        yield from places(child, (*place, key))


def value_at(document, place):
    for key in place:
        document = document[key]
    return document


def mutated(document, place, random):
    """A copy with another value, or another key, at that place."""
    document = copy.deepcopy(document)
    parent, key = value_at(document, place[:-1]), place[-1]
    old = parent[key]
    names = [each for each in place if isinstance(each, str)]  # as a value, these refer to the entry itself
    if isinstance(old, dict | list) and isinstance(key, str) and random.random() < 0.3:
        parent[random.choice(WORDS)] = parent.pop(key)
        return document
    if isinstance(old, list):
        alike = [old * 2, old[:1], old[::-1], []]
    else:
        alike = [*WORDS, *names, f"tree:{names[-1]}"] if isinstance(old, str) else NUMBERS
    new = random.choice(SHAPES if isinstance(old, dict | bool) or random.random() < 0.2 else alike)
    if new is MISSING:
        del parent[key]
    else:
        parent[key] = new
    return document


def assert_clean(result, is_json):
    """No escape code on the screen, and JSON that every parser takes."""
    assert not re.search("[\x00-\x08\x0b-\x1f]", result.out + result.err)
    for line in result.out.splitlines() if is_json else ():
        json.loads(line, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")
