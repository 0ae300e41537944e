"""Times `read` into a polars DataFrame beside polars' own regular expression, in processor time on all threads.

python benches/python/frames.py ACCESS_LOG
"""

import statistics
import sys
import time
from collections.abc import Callable

import polars

import rulemill

ROUNDS = 7
LOG_LINE = (
    r'^(?P<host>\S+) (?P<ident>\S+) (?P<user>\S+) \[(?P<stamp>[^\]]+)\] "(?P<method>\S+) (?P<target>\S+) '
    r'(?P<protocol>[^"]+)" (?P<status>\d+) (?P<size>\d+|-) "(?P<referrer>[^"]*)" "(?P<agent>.*)"$'
)
COMPARED = ["host", "target", "status", "size"]


def with_rulemill(path: str) -> polars.DataFrame:
    return polars.DataFrame(rulemill.Grammar.from_rules("access-log").read(path))


def with_regex(path: str) -> polars.DataFrame:
    lines = polars.read_csv(path, has_header=False, separator="\0", quote_char=None, new_columns=["line"])
    fields = lines.select(polars.col("line").str.extract_groups(LOG_LINE)).unnest("line")
    return fields.with_columns(polars.col("status", "size").cast(polars.Int64, strict=False))


def seconds(read: Callable[[str], polars.DataFrame], path: str) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main(path: str) -> None:
    if not with_rulemill(path)[COMPARED].equals(with_regex(path)[COMPARED]):
        sys.exit("the results differ")
    rounds = [(seconds(with_rulemill, path), seconds(with_regex, path)) for _ in range(ROUNDS)]
    own, peer = (statistics.median(times) for times in zip(*rounds, strict=True))
    share = statistics.median(own / peer for own, peer in rounds)
    print(f"read {own:.2f} s, str.extract_groups {peer:.2f} s: {share:.2f} of its processor time")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
