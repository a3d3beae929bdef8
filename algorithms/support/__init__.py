"""What the algorithms share: parameter groups, values, layers as the core's inputs, styling.

Start at `base.Algorithm`, which checks values early and turns the core's errors into messages.

- Parameters: `parameters` defines single ones, and `class_maps` and `*_parameters` the shared
  groups. `dialog` preselects likely layers, and `wording` puts the dialog's labels into messages.
- Inputs: `values` reads and checks them. `layers` turns rasters, and `sample_layers` samples,
  into what the core takes.
- Outputs: `loading`, `styling` and `vector_outputs` show them. `held_layers` lets a file be
  replaced while a layer has it open.
- QGIS itself: `threads` for its pools, and `unstable_api` for its Processing plugin's Python.
"""
