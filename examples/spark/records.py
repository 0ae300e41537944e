"""Parses the lines of files into a DataFrame on Apache Spark, as `rulemill run --lines` does.

    spark-submit [--master URL] records.py GRAMMAR INPUT OUTPUT_FOLDER

INPUT is a file, a folder, a pattern of local files, or a URI that pyarrow can open. The output is JSON Lines, or
Parquet if the folder's name ends in .parquet. The executors need rulemill and pyarrow, and must see the files. A line
that gives no record is reported with its number, and the status is then 1.

Each task reads whole files through rulemill. Spark's own readers would skip a file whose name begins with _ or a dot,
and know neither its encoding nor its lines' numbers.
"""

import glob
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow
import pyarrow.fs
from pyspark import Accumulator, AccumulatorParam
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

import rulemill

MOST_SHOWN = 20
MOST_TASKS = 10_000


@dataclass
class Faults:
    """How many lines of one file gave no record, and the messages of the first."""

    count: int = 0
    messages: list[str] = field(default_factory=list)

    def add(self, error: rulemill.Error) -> None:
        self.count += 1
        if len(self.messages) < MOST_SHOWN:
            self.messages.append(str(error))


class FaultsByFile(AccumulatorParam):  # type: ignore[misc]
    """Keeps one entry for each file, so that a task which Spark runs again is not counted twice."""

    def zero(self, value: dict[str, Faults]) -> dict[str, Faults]:
        return {}

    def addInPlace(self, known: dict[str, Faults], more: dict[str, Faults]) -> dict[str, Faults]:
        known.update(more)
        return known


def list_files(source: str) -> tuple[pyarrow.fs.FileSystem, list[str]]:
    """The file system, and the paths of all the files that a source names."""
    if "://" in source:
        system, root = pyarrow.fs.FileSystem.from_uri(source)
        roots = [root]
    else:
        system = pyarrow.fs.LocalFileSystem()
        roots = [os.path.abspath(path) for path in ([source] if os.path.exists(source) else glob.glob(source))]
    found: list[pyarrow.fs.FileInfo] = []
    for info in system.get_file_info(roots):
        is_folder = info.type == pyarrow.fs.FileType.Directory
        found += system.get_file_info(pyarrow.fs.FileSelector(info.path, recursive=True)) if is_folder else [info]
    return system, sorted(info.path for info in found if info.is_file)


def for_spark(kind: pyarrow.DataType) -> pyarrow.DataType:
    """The same type with decimals for unsigned integers, which Spark lacks."""
    if pyarrow.types.is_struct(kind):
        return pyarrow.struct([part.with_type(for_spark(part.type)) for part in kind])
    if pyarrow.types.is_map(kind):
        return pyarrow.map_(kind.key_type, for_spark(kind.item_type))
    if pyarrow.types.is_list(kind):
        return pyarrow.list_(for_spark(kind.value_type))
    return pyarrow.decimal128(20) if kind == pyarrow.uint64() else kind


def read(spark: SparkSession, grammar: rulemill.Grammar, source: str, faults: Accumulator) -> DataFrame:
    """The records of the files' lines, in the grammar's own schema."""
    system, paths = list_files(source)
    if not paths:
        raise FileNotFoundError(f"{source} names no file")
    columns = pyarrow.schema(grammar.read([]))
    schema = pyarrow.schema([column.with_type(for_spark(column.type)) for column in columns])

    def read_file(path: str) -> Iterator[pyarrow.RecordBatch]:
        own = Faults()
        with system.open_input_stream(path, compression=None) as file:
            table = grammar.read(file, on_mismatch=own.add, on_error=own.add)
            for batch in pyarrow.RecordBatchReader.from_stream(table):
                yield batch.cast(schema)
        faults.add({path: own})

    def read_files(batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        for batch in batches:
            for number in batch["id"].to_pylist():
                yield from read_file(paths[number])

    numbers = spark.range(len(paths), numPartitions=min(len(paths), MOST_TASKS))
    return numbers.mapInArrow(read_files, from_arrow_schema(schema))


def main(grammar_path: str, source: str, output_folder: str) -> int:
    grammar = rulemill.Grammar.from_file(grammar_path)
    # Fields may differ only in case.
    with SparkSession.builder.appName("rulemill").config("spark.sql.caseSensitive", True).getOrCreate() as spark:
        faults = spark.sparkContext.accumulator({}, FaultsByFile())
        writer = read(spark, grammar, source, faults).write
        if output_folder.rstrip("/").endswith(".parquet"):
            writer.parquet(output_folder)
        else:
            writer.json(output_folder, ignoreNullFields=False)
        by_file: dict[str, Faults] = faults.value
    for path, own in sorted(by_file.items()):
        for message in own.messages:
            print(f"{path}: {message}", file=sys.stderr)
        if own.count:
            print(f"{path}: {own.count} lines gave no record", file=sys.stderr)
    return 1 if any(own.count for own in by_file.values()) else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 4 else __doc__)
