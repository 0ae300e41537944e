"""Python and the command line give the same records, and the same faults at the same places, whatever the encoding,
the line ends, the pieces and the threads. `tests/suite/agreement.rs` holds the Rust library to the same."""

import gzip
import io
import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pyarrow
import pytest

from rulemill import Grammar

COMMAND = Path(sys.executable).with_name("rulemill")
# The command line shows only so many mismatches of a file.
MOST_SHOWN = 5

# The rules, the framing, whether there is a header, and lines of which the first two are sound.
FAMILIES = [
    (
        'object [key: to "=" skip value: recover [expect "a number" integer] [any alpha]]',
        "lines",
        False,
        ["a=1", "é=-22", "b=x", "ü=4294967296", "c=1 ", "", "no"],
    ),
    (
        'object [name: some alpha lf parts: list any [tab integer lf] "." opt lf]',
        "each",
        False,
        ["ab\n.", "cd\n\t1\n\t5\n.", "e\n\t2\n.f\n.", "g\n\té\n.", ""],
    ),
    ("csv-row", "each", True, ["a,b", 'é,"x""y"', '"p,q\nr",s', "1,2,3", "", '"a"b,c']),
    (
        'object ["<" recover [n: expect "a number" integer] [any alpha] ">"]',
        "find",
        False,
        ["<1> é <2>", "none", "<3", "", "é <x> <4>"],
    ),
    ('list some [object [key: to "=" skip n: integer] [lf | end]]', "whole", False, ["a=1", "é=2"]),
]
# How Python encodes a file, its mark, and the name that rulemill must be given.
ENCODINGS = [
    ("utf-8", "", None),
    ("utf-8", "\ufeff", None),
    ("utf-16-le", "\ufeff", None),
    ("utf-16-be", "", "utf-16be"),
    ("latin-1", "", "latin1"),
]


class Pieces:
    """A file that gives its bytes in pieces of random sizes."""

    def __init__(self, content, longest, chance):
        self.file, self.longest, self.chance = io.BytesIO(content), longest, chance

    def read(self, size=-1):
        return self.file.read(min(size, self.chance.randint(1, self.longest)))


def by_command(rules, by, options, content):
    arguments = {"lines": ["run", "--lines"], "each": ["run", "--each"], "find": ["find"], "whole": ["run"]}[by]
    arguments += ["-e", rules, "--skip", str(options["skip"]), "--threads", "1"]
    arguments += ["--skip-blank"] * options["skip_blank"] + ["--header"] * options["header"]
    ran = subprocess.run([COMMAND, *arguments], input=content, capture_output=True)
    places = re.findall(r"^(?:no match|error): <stdin>:(\d+):(\d+): ", ran.stderr.decode(), re.MULTILINE)
    return [json.loads(line) for line in ran.stdout.splitlines()], [(int(line), int(column)) for line, column in places]


@pytest.mark.parametrize("seed", range(100))
def test_python_and_the_command_line_agree(seed):
    chance = random.Random(seed)
    rules, by, header, lines = FAMILIES[seed % len(FAMILIES)]
    # A few are long enough to be shared among threads.
    is_long = seed % 12 == 0
    chosen = chance.choices(lines[:2], k=90_000 if is_long else chance.randrange(300))
    for _ in range(chance.randrange(MOST_SHOWN)):
        chosen.insert(chance.randint(0, len(chosen)), chance.choice(lines))
    options = {"skip": chance.randrange(3), "skip_blank": chance.random() < 0.5, "header": header}
    text = "title é\n" * options["skip"] + "\n".join([lines[0], *chosen])
    records, places = by_command(rules, by, options, text.encode())
    assert records

    codec, mark, encoding = chance.choice(ENCODINGS)
    content = (mark + text.replace("\n", chance.choice(["\n", "\r\n"]))).encode(codec)
    content = gzip.compress(content) if chance.random() < 0.25 else content
    rows = records[0] if by == "whole" else records
    for read, expected in [(list, records), (lambda table: pyarrow.table(table).to_pylist(), rows)]:
        faults = []
        file = Pieces(content, 100_000 if is_long else chance.choice([1, 7, 300, 3000]), chance)
        table = Grammar.from_rules(rules).read(
            file, by, encoding=encoding, threads=chance.randint(1, 4), on_mismatch=faults.append, **options
        )
        assert read(table) == expected
        assert [(fault.line, fault.column) for fault in faults[:MOST_SHOWN]] == places
