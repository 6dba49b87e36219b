"""CorrT, the test that correlates two residuals."""
