"""A HiGHS instance set up the same way for every solver that needs one."""

from typing import Any


def new_highs(**options: Any) -> Any:
    import highspy

    # HiGHS keeps one thread pool per process, and refuses to run if asked for another size than it has.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name} = {value!r}")
    return highs
