"""The layout's own checks notice what they are for."""

import subprocess
import sys

import pytest
from harness import ROOT

pytestmark = pytest.mark.unsanitized
FOLDERS = ("cli", "api", "tune", "output", "ic", "integrators", "config", "base")


def check(host):
    command = [sys.executable, ROOT / "tools" / "check_layers.py", host]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("folder", "text", "finding"),
    [
        ("output", '#include "config/config.h"\n', ""),
        ("config", '#include "output/files.h"\n', "may not include"),
        ("ic", '#include "integrators/schedule.h"\n', "may not include"),
        ("cli", '#include "base/text.h"\n', "may not include"),
        ("base", '#include "../api/simulation.h"\n', "by its path"),
        ("api", "\n" * 20, "over a sixth"),
    ],
)
def test_the_layers_are_checked(tmp_path, folder, text, finding):
    for each in FOLDERS:
        (tmp_path / "host" / each).mkdir(parents=True)
        (tmp_path / "host" / each / "plain.c").write_text("\n" * 10)
    (tmp_path / "host" / folder / "more.c").write_text(text)
    done = check(tmp_path / "host")
    assert done.returncode == bool(finding) and finding in done.stderr
