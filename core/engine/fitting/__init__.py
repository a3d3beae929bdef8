"""What is measured of an image before the work: components, ranges, thresholds and edge scales.

Start at `stacks.fit_stack`, which turns an Image and a Request into a Stack. `sampling` draws the
pixels, and `robust_statistics` keeps outliers from ruling what is fitted to them. `thresholds` has
the automatic ones, `edges` the scales for regions and smoothing, and `colours` the network's input.
"""
