import gzip
import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow
import pyarrow.ipc
import pyarrow.parquet
import pytest

from rulemill import Grammar, Mismatch, Template

COMMAND = Path(sys.executable).with_name("rulemill")
LOG = Path(__file__).parents[2] / "examples/access.log"
SETTING = Grammar.from_rules('object [key: some alpha "=" value: opt integer]')

NESTED = """object [
    name: to " " skip
    big: integer " "
    ratio: opt float " "
    flag: [as true "y" | as false "n" | as none "-"] " "
    points: list any [object [x: integer "," y: opt integer] ";"] " "
    inner: opt object [word: some alpha] " "
    tags: as map! any [as string! some alpha "=" integer ";"]
]"""
NESTED_LINES = 'é"x 9007199254740993 1.5 y 1,2;3,; in a=1;A=2;\n' + "b -5  -   \n"
BINARY = "object [size: u8 body: :size skip count: u64be parts: list 2 [as binary! skip]]"
BINARY_RECORDS = b"\x02\x00\xff" + b"\xff" * 8 + b"ab" + b"\x00" + bytes(7) + b"\x07\x80\n"


def command(*arguments, status=0):
    ran = subprocess.run([COMMAND, *arguments], capture_output=True)
    assert ran.returncode == status, ran.stderr
    return ran.stdout


def as_json(value):
    """A value of any of the libraries, as JSON Lines has it."""
    if isinstance(value, bytes):
        return value.hex().upper()
    if isinstance(value, dict):
        return {key: as_json(part) for key, part in value.items()}
    return [as_json(part) for part in value] if isinstance(value, list) else value


def rows_of(table):
    return table.to_pylist(maps_as_pydicts="strict")


def by_duckdb(records):
    found = duckdb.sql("select * from records")
    return [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]


def by_polars(table):
    return polars.DataFrame(table).to_dicts()


def by_pandas(table):
    return rows_of(pyarrow.Table.from_pandas(table.to_pandas()))


def by_pyarrow(table):
    return rows_of(pyarrow.table(table))


@pytest.mark.parametrize("library", [by_duckdb, by_polars, by_pandas, by_pyarrow, list])
@pytest.mark.parametrize(
    ("rules", "content", "kind", "by"),
    [
        ("access-log", LOG.read_bytes(), "text", "lines"),
        (NESTED, NESTED_LINES.encode(), "text", "lines"),
        (BINARY, BINARY_RECORDS, "binary", "each"),
    ],
    ids=["log", "nested", "binary"],
)
def test_each_library_reads_what_json_lines_gives(tmp_path, library, rules, content, kind, by):
    path = tmp_path / "input"
    path.write_bytes(content)
    expected = [json.loads(line) for line in command("run", f"--{by}", "--as", kind, "-e", rules, path).splitlines()]
    assert len(expected) >= 2
    assert as_json(library(Grammar.from_rules(rules, input=kind).read(path, by))) == expected


def test_the_command_s_files_hold_the_same_table(tmp_path):
    path, parquet, arrow = tmp_path / "input", tmp_path / "out.parquet", tmp_path / "out.arrow"
    path.write_text(NESTED_LINES, encoding="utf-8")
    expected = by_pyarrow(Grammar.from_rules(NESTED).read(path))
    run = ["run", "--lines", "-e", NESTED, path]
    command(*run, "-o", parquet)
    command(*run, "-o", arrow)
    assert rows_of(pyarrow.parquet.read_table(parquet)) == expected
    assert rows_of(pyarrow.ipc.open_file(arrow).read_all()) == expected
    assert rows_of(pyarrow.ipc.open_stream(command(*run, "--format", "arrow")).read_all()) == expected
    assert by_duckdb(duckdb.read_parquet(str(parquet))) == expected
    assert polars.read_parquet(parquet).to_dicts() == expected


def test_the_schema_comes_from_the_rules_alone():
    expected = pyarrow.schema([("key", pyarrow.string()), ("value", pyarrow.int64())])
    assert pyarrow.schema(SETTING.read("no such file")) == expected
    assert pyarrow.table(SETTING.read_lines([])).schema == expected


def test_integers_with_nulls_stay_integers_in_pandas():
    column = SETTING.read_lines(["a=9007199254740993", "b="]).to_pandas()["value"]
    assert column.dtype == pandas.ArrowDtype(pyarrow.int64())
    assert column[0] == 9007199254740993 and column[1] is pandas.NA


def test_paths_can_be_read_again_and_a_spent_file_raises(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b.gz"
    first.write_text("a=1\n")
    second.write_bytes(gzip.compress("\ufeffb=2\r\n".encode("utf-16-le")))
    table = SETTING.read([first, str(second)])
    assert list(table) == by_pyarrow(table) == [{"key": "a", "value": 1}, {"key": "b", "value": 2}]
    with first.open("rb") as file:
        table = SETTING.read(file)
        assert len(by_duckdb(table)) == 1
        with pytest.raises(ValueError, match="spent"):
            list(table)


def test_it_reads_no_further_than_it_is_asked():
    def endless():
        while True:
            yield "a=1"

    assert next(iter(SETTING.read_lines(endless()))) == {"key": "a", "value": 1}
    assert pyarrow.RecordBatchReader.from_stream(SETTING.read_lines(endless())).read_next_batch().num_rows > 0


def test_a_mismatch_has_its_place_and_its_line(tmp_path):
    path = tmp_path / "settings"
    path.write_bytes(b"a=1\r\nb:2\r\nc=3\r\n")
    with pytest.raises(Mismatch) as raised:
        list(SETTING.read(path))
    assert (raised.value.file, raised.value.line, raised.value.column, raised.value.text) == (str(path), 2, 2, "b:2")
    with pytest.raises(pyarrow.ArrowException, match="settings: line 2, column 2"):
        pyarrow.table(SETTING.read(path))
    taken = []
    assert polars.DataFrame(SETTING.read(path, on_mismatch=taken.append))["value"].to_list() == [1, 3]
    assert [mismatch.text for mismatch in taken] == ["b:2"]


def test_an_error_is_no_mismatch():
    lines = ["a=1", "b=9223372036854775808", "c=3"]
    with pytest.raises(pyarrow.ArrowException, match="line 2, column 3: field `value`"):
        pyarrow.table(SETTING.read_lines(lines, on_mismatch=print))
    taken = []
    assert pyarrow.table(SETTING.read_lines(lines, on_error=taken.append))["key"].to_pylist() == ["a", "c"]
    assert [(error.line, error.column) for error in taken] == [(2, 3)]


@pytest.mark.parametrize(
    "column",
    [
        lambda values: pyarrow.array(values),
        lambda values: pyarrow.array(values, pyarrow.large_string()),
        lambda values: pyarrow.array(values, pyarrow.string_view()),
        lambda values: pyarrow.array(values).dictionary_encode(),
        lambda values: pyarrow.chunked_array([values[:1], values[1:]]),
        polars.Series,
        pandas.Series,
    ],
)
def test_a_column_gives_a_row_for_each_value(column):
    table = SETTING.read_lines(column(["a=1", None, "?", "b=2"]), on_mismatch=lambda mismatch: None)
    assert pyarrow.table(table)["value"].to_pylist() == [1, None, None, 2]


def test_a_column_refuses_a_rule_that_may_give_several_rows():
    with pytest.raises(ValueError, match="several"):
        Grammar.from_rules("some object [n: integer opt space]").read_lines(pyarrow.array(["1 2"]))


def test_a_column_of_binaries_keeps_its_last_bytes():
    table = Grammar.from_rules("u16be", input="binary").read_lines(pyarrow.array([b"\x01\n", b"\r\n"]))
    assert pyarrow.table(table)["value"].to_pylist() == [0x010A, 0x0D0A]


def test_a_table_can_be_read_inside_a_call_from_another():
    def keys(reader=None):
        for batch in reader or pyarrow.RecordBatchReader.from_stream(SETTING.read_lines(["a=1", "b=2"])):
            yield from batch["key"].to_pylist()

    letter = Grammar.from_rules("as string! alpha")
    assert list(letter.read_lines(keys())) == ["a", "b"]
    begun = pyarrow.RecordBatchReader.from_stream(SETTING.read_lines(["a=1"]))
    with pytest.raises(pyarrow.ArrowException, match="read it to its end first"):
        list(letter.read_lines(keys(begun)))


def test_a_header_names_the_columns():
    table = Grammar.from_rules("csv-row").read(io.BytesIO(b'id, id,\n1,"x\ny",z\n'), "each", header=True)
    assert by_polars(table) == [{"id": "1", "id_2": "x\ny", "_3": "z"}]


def test_a_name_that_arrow_cannot_pass_on_is_an_error():
    table = Grammar.from_rules("csv-row").read_lines(["a\0b,c", "1,2"], header=True)
    with pytest.raises(Exception, match="(?i)nul"):
        pyarrow.table(table)


def test_a_template_reads_too():
    table = Template("grain '=' kg:integer").read(io.StringIO("rye=12\noats\n"))
    assert by_pyarrow(table) == [{"grain": "rye", "kg": 12}, {"grain": "oats", "kg": None}]


def test_ctrl_c_stops_a_long_read():
    endless = Grammar.from_rules("(forever [])", max_steps=10**15)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(endless.read_lines(["a"]))
    finally:
        signal.signal(signal.SIGALRM, previous)
