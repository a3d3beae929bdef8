"""The labelling panel: widgets, map tools and tasks. What it shows is computed by `core.live`.

`launcher` and `dock` load without our libraries. Start at `labelling.Labelling`, which connects
the `form` to the layer's `samples`, to the `tools`, and to the `pipeline` of background steps.
"""
