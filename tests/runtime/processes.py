"""Running a job in a new process, to see what it compiles and imports."""

import json
import os
import subprocess
import sys

# Prints a result, what was compiled to get it, and what was imported.
PROBE = """
import json, sys
compiled = set()
def watch(frame, event, _):
    if frame.f_code.co_name == "compile_now":
        compiled.add(frame.f_locals["recipe"].kernel)
sys.settrace(watch), __import__("threading").settrace(watch)
import fastfunc as ff
result = {}
facts = dict(result=result, compiled=sorted(compiled), file=ff.__file__, modules=[*sys.modules])
print(json.dumps(facts))
"""
# The smallest job that runs a kernel, since many tests compile from nothing.
SMALL_JOB = "ff.entropy(ff.from_fingerprint({2: 2}), method='mle')"


def start(expression, *, folder=None, stderr=None, through=(), **variables):
    return subprocess.Popen(
        [*through, sys.executable, "-c", PROBE.format(expression)],
        env=os.environ | {name: str(value) for name, value in variables.items()},
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=stderr,
    )


def finish(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return json.loads(output.splitlines()[-1])
