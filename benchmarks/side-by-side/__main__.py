"""The speed and memory targets, each a ratio measured side by side on one core. docs/performance.md has the figures.

Usage: python benchmarks/side-by-side [NAME]...
"""

import os
import sys

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def main(names: list[str]) -> int:
    import crowded_targets
    import episode_targets
    import framework_targets
    import solver_targets
    import waiting_targets

    targets = solver_targets.TARGETS | crowded_targets.TARGETS | episode_targets.TARGETS | framework_targets.TARGETS
    targets |= waiting_targets.TARGETS
    if unknown := set(names) - set(targets):
        print(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(targets)}", file=sys.stderr)
        return 2
    missed = False
    for name in names or targets:
        print(f"\n== {name}", flush=True)
        for text, met in targets[name]():
            print(
                {True: "met    ", False: "MISSED ", None: "       "}[met if met is None else bool(met)] + text,
                flush=True,
            )
            missed |= met is not None and not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
