"""What all bands say together about where one thing ends and the next begins.

Start at `edges.Edges`, which takes the Planes of a window's bands to a weight for each pair of
neighbours. `description.Regions` says what is measured of the watershed regions on those weights,
and `smoothing` averages probabilities without crossing them.
"""
