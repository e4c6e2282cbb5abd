"""`tools/fit` fits every part in turn, and `tools/fit PART [OPTIONS]` one."""

import subprocess
import sys
from importlib import import_module

# Each is a module here with `main(argv)`, and writes myoctl/model/tables/PART.json. A later part
# is fitted on decoders that use the earlier ones' numbers.
PARTS = {
    "skin": "the regressions of the guards at the skin",
    "start": "the network of the start rule",
}


def main(argv: list[str]) -> int:
    if not argv:
        for part in PARTS:  # a process each, since the tables are read once
            if status := subprocess.run([sys.executable, "-m", "fitting", part]).returncode:
                return status
        return 0
    if argv[0] not in PARTS:
        asked = argv[0] in ("-h", "--help")
        parts = "".join(f"\n  {part:8}{what}" for part, what in PARTS.items())
        print(f"usage: tools/fit [PART [OPTIONS]]\n{parts}", file=None if asked else sys.stderr)
        return 0 if asked else 2
    import_module(f"fitting.{argv[0]}").main(argv[1:])
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
