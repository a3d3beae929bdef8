"""What jobs share.

`run.running` gives a job its budget, its inputs and its staged outputs. `images` opens an image,
with its `image_checks` and cloud `masks`; `references` opens validation samples; `maps` writes a
class map, and `map_survey` reads one back.
"""
