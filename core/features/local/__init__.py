"""Statistics of the square window round each pixel.

Start at `statistics`: a float Plane with NaN at nodata goes in, and one of the same shape is
filled. The other files are its kernels, for small windows, any window and histograms.
"""
