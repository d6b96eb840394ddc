"""Runs the commands in the manual: `doc_commands.py [PAGE]...`, from the project's root.

A page's `sh` blocks are one script and its `python` blocks one program. Both run in a scratch folder that has the
examples and the template, with the `ecell` on PATH.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path.cwd()
COPIED = ["examples", "dm-template"]
TIMEOUT = 600

# A monitor serves until it is interrupted, once: without --foreground it would get a second signal.
# `cargo run` needs the checkout, and runs in the working directory.
PRELUDE = f"""
set -euo pipefail
ecell() {{
    if [ "${{1:-}}" = monitor ]; then
        timeout --foreground --preserve-status -s INT 3 ecell "$@"
    else
        command ecell "$@"
    fi
}}
cargo() {{
    if [ "$1" = run ]; then
        command cargo run --manifest-path "{ROOT}/Cargo.toml" "${{@:2}}"
    else
        CARGO_BUILD_BUILD_DIR="{ROOT}/target/template" CARGO_PROFILE_RELEASE_OPT_LEVEL=0 command cargo "$@"
    fi
}}
"""

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\s*(?:\$ )?(?:ecell[\w-]*|cargo|pip|python|maturin) .*", re.MULTILINE)


def escaped_commands(text: str) -> list[str]:
    """Commands in a block that nothing runs. A `text` block is a synopsis, or output."""
    indented = [line for line in FENCE.sub("", text).splitlines() if line.startswith("    ")]
    unlabelled = [body for language, body in FENCE.findall(text) if language in ("", "bash", "shell", "console")]
    return COMMAND.findall("\n".join(indented + unlabelled))


def faults(page: Path) -> list[str]:
    text = page.read_text()
    found = [f"`{command.strip()}` is in no sh block" for command in escaped_commands(text)]
    run_already = (ROOT / ".ci/run").read_text().splitlines()
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            shutil.copytree(ROOT / name, Path(folder, name))
        for language, program, prelude in [("sh", "bash", PRELUDE), ("python", sys.executable, "")]:
            blocks = [
                body for kind, body in FENCE.findall(text) if kind == language and body.strip() not in run_already
            ]
            if not blocks:
                continue
            script = Path(folder, f"page.{language}")
            script.write_text(prelude + "\n".join(blocks))
            environment = os.environ | {"MPLBACKEND": "agg"}
            done = subprocess.run(
                [program, script],
                check=False,
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
                timeout=TIMEOUT,
            )
            if done.returncode:
                found.append(f"its {language} blocks end with status {done.returncode}:\n{done.stderr[-3000:]}")
    return found


def broken_links(page: Path) -> list[str]:
    found = []
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text()))):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor and linked.is_file() else []
        anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not linked.exists() or (anchor and anchor not in anchors):
            found.append(f"the link to {target} leads nowhere")
    return found


def main() -> int:
    pages = [Path(name) for name in sys.argv[1:]] or [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
    has_failed = False
    for page in pages:
        began = time.monotonic()
        found = faults(page) + broken_links(page)
        print(
            f"{page}: {'failed' if found else 'ok'} ({time.monotonic() - began:.0f} s)", *found, sep="\n  ", flush=True
        )
        has_failed |= bool(found)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
