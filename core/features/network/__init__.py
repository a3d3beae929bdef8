"""Learned features: the first blocks of a small network that was pretrained on photographs.

Start at `description.Network`, which takes a window of bands to features at any of its pixels.
`forward` runs the `layers` over a window, and `weights` reads them from their package. `pointwise`
is their matrix product.
"""
