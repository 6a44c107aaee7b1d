"""The examples in the README and the manual run, a page at a time, in an empty folder.

Blocks marked `python` and `sh` are run. Those marked `console` need a real server or cluster.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::fastfunc.errors.UndersampledWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    command = 'fastfunc() { python -m fastfunc "$@"; }\n'
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            subprocess.run(
                ["bash", "-euo", "pipefail", "-c", command + code], check=True, timeout=240
            )


def test_the_attack_in_the_readme_is_real(shared_data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(shared_data / "sshd.log", ".")
    story = r"```console\nfastfunc (changes .*?)```\n\n```text\n(.*?)```"
    call, shown = re.search(story, PAGES[0].read_text("utf-8"), re.DOTALL).groups()
    printed = cli(*shlex.split(call.replace("\\\n", ""))).out
    assert re.sub(r"(\.\d{3})\d+", r"\1", printed) == re.sub(r"(\.\d{3})\d+", r"\1", shown)
