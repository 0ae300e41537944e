import doctest
import subprocess
import sys
from pathlib import Path

import rulemill

ROOT = Path(__file__).parents[2]


def test_the_command_is_installed():
    command = [Path(sys.executable).with_name("rulemill"), "find", "-e", "integer"]
    assert subprocess.run(command, input="a 12", capture_output=True, text=True, check=True).stdout == "12\n"
    assert subprocess.run(command, input="a", text=True).returncode == 1


def test_the_manual_s_examples_hold(monkeypatch):
    monkeypatch.chdir(ROOT)
    pages = [(ROOT / name).read_text() for name in ("README.md", "docs/python.md")]
    blocks = [block.split("```")[0] for page in pages for block in page.split("```pycon\n")[1:]]
    test = doctest.DocTestParser().get_doctest("\n".join([*blocks, rulemill.__doc__]), vars(rulemill).copy(), "", "", 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0 and attempted > 10
