"""What solvers and generators must provide, and how they are found and configured."""
