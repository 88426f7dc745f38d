"""Runs docs/tutorial.md in the current folder, as its reader would."""

import re
import subprocess
import sys
from pathlib import Path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def script(text: str) -> str:
    parts = ["set -euxo pipefail"]
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":  # its first line names its file
            parts.append(f"cat > {block.splitlines()[0].removeprefix('# ')} <<'FILE'\n{block}FILE")
        else:
            # `set -e` overlooks a failure before &&.
            block = block.replace(" && ", "\n")
            parts.append(
                re.sub(r"^(.*?) +# fails$", r'code=0; \1 || code=$?; test "$code" = 1', block, flags=re.MULTILINE)
            )
    return "\n".join(parts)


if __name__ == "__main__":
    sys.exit(subprocess.run(["bash", "-c", script(TUTORIAL.read_text(encoding="utf-8"))]).returncode)
