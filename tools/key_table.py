#!/usr/bin/env python3
"""Rewrites the table of keys in docs/configuration.md from `bullfrog config`."""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "configuration.md"
MARKER = "<!-- tools/key_table.py writes the rest of this page. -->\n"


def tables(reference: str) -> str:
    lines: list[str] = []
    comments: list[str] = []
    for line in reference.splitlines():
        if line.startswith("["):
            lines += [
                "",
                f"### {line}",
                "",
                "| key | default | meaning | allowed values |",
                "|---" * 4 + "|",
            ]
        elif line.endswith(" =") or (line and not line.startswith("#")):
            name, _, default = line.removeprefix("# ").partition(" =")
            shown = f"`{default.strip()}`" if default else "required"
            allowed = (
                comments[-1].removeprefix("Takes ").removesuffix(" Required.").removesuffix(".")
            )
            lines.append(f"| `{name}` | {shown} | {comments[-2]} | {allowed} |")
        else:
            comments.append(line.removeprefix("# "))
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "bullfrog")
    parser.add_argument("--check", action="store_true", help="fail if the page is out of date")
    arguments = parser.parse_args()
    reference = subprocess.check_output([arguments.program, "config"], text=True)
    page = PAGE.read_text(encoding="utf-8")
    current = page.partition(MARKER)[0] + MARKER + tables(reference)
    if not arguments.check:
        PAGE.write_text(current, encoding="utf-8")
    elif current != page:
        sys.exit(f"{PAGE} is out of date; run tools/key_table.py")


if __name__ == "__main__":
    main()
