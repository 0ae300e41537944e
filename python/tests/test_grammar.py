import gzip
import io
import json
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rulemill
from rulemill import Grammar

EXAMPLES = Path(__file__).parents[2] / "examples"
SETTING = 'main: [object [key: some alpha "=" value: integer opt newline]]'


@pytest.mark.parametrize(
    ("rules", "text", "result"),
    [
        ("some [integer opt space]", "1", [1]),
        ("list some [integer opt space]", "18446744073709551615 -2", [2**64 - 1, -2]),
        ("as binary! to end", "é", "é".encode()),
        ("collect some [keep alpha | skip]", "a-b", ["a", "b"]),
        ('copy a alpha opt [copy b "!"]', "x", {"a": "x", "b": None}),
        ('some [change "a" "é" | skip]', "ab", "éb"),
        ("some alpha", "ab", None),
        ("opt as none skip", "", None),
    ],
)
def test_results_are_plain_objects(rules, text, result):
    assert Grammar.from_rules(rules).parse(text) == result


def test_json_is_what_the_standard_library_makes():
    value = {"é": [1, -2.5, None, True, {"k" * 100: "\n🌾"}], **{f"key{n}": [] for n in range(3000)}}
    assert Grammar.from_rules("json").parse(json.dumps(value).encode()) == value


def test_records_of_one_shape_keep_their_own_values():
    values = [None, "", "a", "a", "b", 0, [], {"a": "c"}]
    records = [{key: values[n // (place + 1) % 8] for place, key in enumerate("abcdefg")} for n in range(2000)]
    records += [dict(reversed(record.items())) for record in records]
    lines = [json.dumps(record) for record in records]
    assert [json.dumps(record) for record in Grammar.from_rules("json").each("\n".join(lines))] == lines


def test_a_deep_result_is_built_and_dropped():
    value, depth = Grammar.from_rules("json").parse("[" * 100_000 + "]" * 100_000), 1
    while value:
        value, depth = value[0], depth + 1
    assert depth == 100_000


def test_a_mismatch_says_where_and_why_and_pickles():
    with pytest.raises(rulemill.Mismatch) as raised:
        Grammar(SETTING + " all: [some main]", rule="all").parse("a=1\nbé")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.line, error.column, error.expected) == (2, 2, ["alpha", '"="'])
    assert str(error) == 'line 2, column 2: expected alpha or "="'


def test_every_recovered_error_comes_with_the_results():
    with pytest.raises(rulemill.Mismatch) as raised:
        Grammar.from_file(EXAMPLES / "statements.red").parse("let = 1;\nlet a = 2;\nlet b 3;")
    assert [error.line for error in raised.value.errors] == [1, 3]
    assert raised.value.results == [{"name": "a", "value": 2}]


def test_bad_grammars_options_and_inputs_are_refused():
    with pytest.raises(rulemill.GrammarError) as raised:
        Grammar('\nmain: ["a]')
    assert raised.value.line == 2
    with pytest.raises(TypeError, match="colour"):
        Grammar(SETTING, colour=True)
    with pytest.raises(rulemill.GrammarError):
        Grammar.load(b"no program")
    with pytest.raises(UnicodeDecodeError):
        Grammar(SETTING).parse(b"a\xff")
    with pytest.raises(rulemill.LimitReached):
        Grammar.from_rules("while [none]", max_steps=10_000).parse("")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_each_reads_files_as_people_save_them(encoding, line_end):
    contents = "".join(f"a={n}{line_end}" for n in range(30_000)).encode(encoding)
    for file in io.BytesIO(contents), gzip.open(io.BytesIO(gzip.compress(contents))):
        assert [record["value"] for record in Grammar(SETTING).each(file)] == list(range(30_000))


def test_each_goes_on_after_a_mismatch():
    grammar, errors = Grammar(SETTING), []
    records = grammar.each(["a=1\n?\nb", "=2"])
    assert next(records)["key"] == "a"
    with pytest.raises(rulemill.Mismatch, match="line 2"):
        next(records)
    assert list(records) == [{"key": "b", "value": 2}]
    assert len(list(grammar.each("?\na=1\n!", on_mismatch=errors.append))) == 1
    assert [error.line for error in errors] == [1, 3]
    with pytest.raises(rulemill.Error, match="UTF-8, at line 2"):
        list(grammar.each(b"a=1\nb\xff"))


def test_find_gives_results_or_text():
    assert list(Grammar.from_rules("ipv4").find("1234.5.6.7 and 10.0.0.1")) == ["10.0.0.1"]
    assert list(Grammar.from_rules("#{FF} u16be", input="binary").find(b"\0\xff\x01\x02")) == [258]


def halves(text, by=2):
    return {"half": int(text) / by}


def test_python_functions_are_actions_and_their_exceptions_pass():
    grammar = Grammar.from_rules("as (halves it) to end", functions={"halves": halves}, max_depth=99)
    assert pickle.loads(pickle.dumps(grammar)).parse("3") == {"half": 1.5}
    with pytest.raises(ValueError, match="invalid literal"):
        grammar.parse("x")
    assert grammar.parse("4") == {"half": 2}


def test_each_call_starts_afresh_and_print_goes_to_stdout(capsys):
    grammar = Grammar("n: 0 main: [skip (n: n + 1 print n)]")
    assert grammar.matches("a") and grammar.matches("a") and list(grammar.each("ab")) == ["a", "b"]
    assert capsys.readouterr().out == "1\n1\n1\n2\n"


def test_a_saved_grammar_holds_its_includes():
    grammar = Grammar("#include %n.red main: [n]", includes={"n.red": "n: [float]"}, engine="native")
    assert Grammar.load(grammar.save()).parse("1.5") == 1.5


def test_threads_share_a_grammar():
    grammar = Grammar(SETTING)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: grammar.parse(f"a={n}")["value"], range(2000))) == list(range(2000))


def test_a_run_lets_other_threads_go_on_and_ctrl_c_stops_it():
    # A shell starts its background jobs with the signal ignored, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The signal is sent by a thread that needs the GIL, after the run has begun.
    interrupter = threading.Thread(target=lambda: (time.sleep(0.2), os.kill(os.getpid(), signal.SIGINT)))
    grammar = Grammar.from_rules('"a" | while [none]', max_steps=0)
    with pytest.raises(KeyboardInterrupt):
        interrupter.start()
        grammar.parse("")
    assert grammar.matches("a")
