import io
import pickle

import pytest

import rulemill
from rulemill import Template


def test_lines_become_dicts_or_lists():
    lines = io.StringIO("\ufeffrye 12\r\noat -\n", newline="")
    assert list(Template("name size:integer?").each(lines)) == [
        {"name": "rye", "size": 12},
        {"name": "oat", "size": None},
    ]
    assert Template("PARSE-NAME PARSE-NAME", notation="forth").split("a b") == ["a", "b"]


def test_a_pickled_template_keeps_its_encoding():
    template = pickle.loads(pickle.dumps(Template("name +3 total:packed.2", encoding="cp037")))
    assert template.split(b"\xd9\xe8\xc5\x12\x34\x5d") == {"name": "RYE", "total": -123.45}


def test_an_error_names_its_line_and_field():
    with pytest.raises(rulemill.Error, match="line 2, column 3: field `n`"):
        list(Template("a n:integer").each("a 1\nb x\n"))
    with pytest.raises(rulemill.Mismatch):
        Template("a '=' b", strict=True).split("a")
