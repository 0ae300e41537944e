"""Times rulemill's Python package beside `re`, `json` and Lark, into Python objects. It needs `pip install lark`.

python benches/python/compare.py ACCESS_LOG JSON_FILE...
"""

import io
import json
import random
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lark import Lark, Transformer

import rulemill

ROUNDS = 7
LOG_LINE = re.compile(
    r'(?P<host>\S+) (?P<ident>\S+) (?P<user>\S+) \[(?P<stamp>[^\]]+)\] "(?P<method>\S+) (?P<target>\S+) '
    r'(?P<protocol>[^"]+)" (?P<status>\d+) (?P<size>\d+|-) "(?P<referrer>[^"]*)" "(?P<agent>.*)"'
)
EXPRESSIONS = """
    start: (sum "\\n")*
    ?sum: sum ADD product -> node | product
    ?product: product MULTIPLY factor -> node | factor
    ?factor: NUMBER -> number | "(" sum ")"
    ADD: "+" | "-"
    MULTIPLY: "*" | "/"
    NUMBER: /[0-9]+/
    %ignore " "
"""


def with_re(text: str) -> list[dict[str, Any]]:
    records = []
    for line in io.StringIO(text):
        if found := LOG_LINE.match(line):
            record: dict[str, Any] = found.groupdict()
            record["status"] = int(record["status"])
            record["size"] = None if record["size"] == "-" else int(record["size"])
            records.append(record)
    return records


def lark_parser() -> Callable[[str], Any]:
    """Lark's quickest way: LALR, with the tree made as it goes."""
    builder = Transformer()
    builder.start = list
    builder.number = lambda parts: float(parts[0])
    builder.node = lambda parts: {"left": parts[0], "op": str(parts[1]), "right": parts[2]}
    parse: Callable[[str], Any] = Lark(EXPRESSIONS, parser="lalr", transformer=builder).parse
    return parse


def expression(dice: random.Random, depth: int) -> str:
    if depth == 0 or dice.random() < 0.2:
        return str(dice.randrange(1000))
    text = f"{expression(dice, depth - 1)} {dice.choice('+-*/')} {expression(dice, depth - 1)}"
    return f"({text})" if dice.random() < 0.3 else text


def race(
    name: str, text: str, own: Callable[[str], Any], peer: Callable[[str], Any], view: Callable[[Any], Any]
) -> None:
    """Prints the best speed of each, taking turns, once their results have been seen to agree."""
    if view(own(text)) != view(peer(text)):
        sys.exit(f"{name}: the results differ")
    best = [float("inf")] * 2
    for _ in range(ROUNDS):
        for index, parse in enumerate((own, peer)):
            start = time.perf_counter()
            parse(text)
            best[index] = min(best[index], time.perf_counter() - start)
    own_speed, peer_speed = (len(text.encode()) / seconds / 1e6 for seconds in best)
    print(f"{name:32} {own_speed:7.1f} MB/s, the peer {peer_speed:6.1f}: {own_speed / peer_speed:.2f}x")


def main(log: Path, documents: list[Path]) -> None:
    access_log = rulemill.Grammar.from_rules("access-log")
    race(
        "access log, beside re",
        log.read_text(),
        lambda text: list(access_log.each(text)),
        with_re,
        lambda records: [(it["host"], it["target"], it["status"], it["size"]) for it in records],
    )
    for document in documents:
        parse = rulemill.Grammar.from_rules("json").parse
        race(f"{document.name}, beside json", document.read_text(), parse, json.loads, lambda value: value)
    dice = random.Random(1)
    calculator = rulemill.Grammar.from_file(
        Path(__file__).parents[2] / "examples/calculator.red", define="lines: [any [sum newline]]", rule="lines"
    )
    text = "".join(expression(dice, 5) + "\n" for _ in range(3000))
    race("expressions, beside Lark", text, calculator.parse, lark_parser(), lambda trees: trees)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
