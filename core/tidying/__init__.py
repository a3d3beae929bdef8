"""Cleans a class map a tile at a time, with a result that does not depend on the tiles.

Planes of codes go in and come out. Start at `sieve.Sieve`, which works on the graphs of `patches`;
`majority` is the majority filter.
"""
