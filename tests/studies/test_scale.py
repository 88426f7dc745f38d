from helpers import TINY, massca, write_solver

from benchopt_massca import load_results


def test_a_solver_that_times_out_is_dropped_and_the_table_says_so():
    slow = write_solver("slow.py", "if problem.users >= 8: raise TimeoutError")
    flags = "--dataset", TINY, "--solver", slow, "--solver=random", "--seeds=2", "--reference=none", "--out=out"
    output = massca("scale", "users", "--sizes=16,2,4,8", *flags).stdout
    assert "timed out at users=8, dropped from larger sizes" in output
    assert "time exponent" in output
    assert load_results("out").groupby("solver")["users"].max().to_dict() == {"random": 16, "slow": 8}
