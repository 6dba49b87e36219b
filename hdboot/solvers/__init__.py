"""Compiled solvers on plain arrays: the scaled Lasso and the CorrT program."""
