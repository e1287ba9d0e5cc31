"""Surveys with a known truth, for tests, benchmarks and examples. It uses none of our code."""
