"""Try a plug-in against its contract, and say what to fix

A solver must be feasible on edge cases, repeatable, within its time limit, and right in its bounds and proofs.
"""

from argparse import ArgumentParser, Namespace

from benchopt_massca.text import printable

FAULTS_SHOWN = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("plugins", nargs="*", metavar="NAME|FILE.py", help="default: every solver")
    text = "try solvers on this dataset too, as one that takes only some sizes needs; may be repeated"
    parser.add_argument("--dataset", dest="datasets", action="append", default=[], metavar="SPEC|FILE", help=text)


def run(arguments: Namespace) -> int:
    from benchopt_massca.studies.conformance import check_plugins

    findings = check_plugins(arguments.plugins, arguments.datasets)
    for finding in findings:
        verdict = "FAIL" if finding.faults else "--" if finding.untried else "ok"
        aside = {"FAIL": "", "--": f"not tried: {finding.untried}", "ok": finding.remark}[verdict]
        lines = [f"{verdict:<4}  {finding.plugin}: {finding.rule}" + f" ({aside})" * bool(aside)]
        lines += [f"        {fault}" for fault in finding.faults[:FAULTS_SHOWN]]
        lines += [f"        and {len(finding.faults) - FAULTS_SHOWN} more"] * (len(finding.faults) > FAULTS_SHOWN)
        lines += [f"        To fix: {finding.advice}"] * bool(finding.faults)
        print(*map(printable, lines), sep="\n")
    return int(any(finding.faults for finding in findings))
