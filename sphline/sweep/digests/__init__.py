"""Digests of values and functions, the same in every process and every release."""
