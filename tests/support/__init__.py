"""Helpers and oracles shared by the tests."""
