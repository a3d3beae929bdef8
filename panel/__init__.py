"""The labelling panel. What it shows is computed by `core.live`.

`launcher` and `dock` load without our libraries. Start at `labelling.Labelling`, which connects the
`widgets` to the `samples`, to the tools on the `canvas`, to the `layers` that the panel shows, and
to the `pipeline` of background steps.
"""
