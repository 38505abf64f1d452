"""Running Python code in a process of its own."""

import os
import subprocess
import sys
import textwrap


def start(code, cwd=None, **env):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(
        command,
        cwd=cwd,
        env={**os.environ, **env},
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def finish(process):
    out, err = process.communicate(timeout=600)
    assert process.returncode == 0, err
    return out.strip()
