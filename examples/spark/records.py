"""Parses the lines of text files into a DataFrame on Apache Spark, as `rulemill run --lines` does.

    spark-submit [--master URL] records.py GRAMMAR INPUT OUTPUT_FOLDER

The grammar must yield records. It is pickled for the executors, which need the rulemill package. A line that does not
match, or is not UTF-8, is reported with its number, and the status is then 1.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from itertools import groupby

from pyspark.sql import DataFrame, Row, SparkSession

import rulemill

MOST_SHOWN = 20
PARSED = "file string, block long, index long, records array<string>, fault string"


def parse_line(grammar: rulemill.Grammar, line: bytes) -> tuple[list[str], str | None]:
    """The line's records as JSON, and what is wrong with it."""
    try:
        result = grammar.parse(line.removesuffix(b"\r"))
    except (rulemill.Error, UnicodeDecodeError) as error:
        return [], str(error).removeprefix("line 1, ")
    results = result if isinstance(result, list) else [result]
    return [json.dumps(record, default=bytes.hex) for record in results], None


def parse_lines(spark: SparkSession, grammar: rulemill.Grammar, path: str) -> DataFrame:
    """A row for each line: its file, its block of that, its index there, its records and its fault."""

    def parse_partition(rows: Iterable[Row]) -> Iterator[tuple[object, ...]]:
        for (file, block), lines in groupby(rows, lambda row: (row.file, row.block)):
            for index, row in enumerate(lines):
                yield file, block, index, *parse_line(grammar, bytes(row.line))

    # As bytes, so that Spark replaces nothing that is not UTF-8; and split at LF alone, so that a lone CR stays.
    lines = spark.read.text(path, lineSep="\n").selectExpr(
        "_metadata.file_path as file", "_metadata.file_block_start as block", "cast(value as binary) as line"
    )
    return spark.createDataFrame(lines.rdd.mapPartitions(parse_partition), PARSED).cache()


def records(spark: SparkSession, grammar: rulemill.Grammar, parsed: DataFrame) -> DataFrame:
    """The records, with the grammar's fields as columns."""
    texts = parsed.rdd.flatMap(lambda row: row.records)
    frame = spark.read.json(texts)
    return frame.select(*(frame[f"`{field}`"] for field in grammar.fields if field in frame.columns))


def report_faults(parsed: DataFrame) -> int:
    """Prints the first faults, each at its line, and says how many there are."""
    faults = parsed.where("fault is not null")
    blocks = parsed.groupBy("file", "block").count().collect()
    for row in faults.orderBy("file", "block", "index").take(MOST_SHOWN):
        before = sum(block["count"] for block in blocks if block.file == row.file and block.block < row.block)
        print(f"{row.file}:{before + row['index'] + 1}: {row.fault}", file=sys.stderr)
    return int(faults.count())


def main(grammar_path: str, input_path: str, output_folder: str) -> int:
    grammar = rulemill.Grammar.from_file(grammar_path)
    with SparkSession.builder.appName("rulemill").getOrCreate() as spark:
        parsed = parse_lines(spark, grammar, input_path)
        frame = records(spark, grammar, parsed)
        if frame.columns:
            frame.write.json(output_folder, ignoreNullFields=False)
        faults = report_faults(parsed)
    if faults:
        print(f"{faults} lines gave no record", file=sys.stderr)
    return min(faults, 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 4 else __doc__)
