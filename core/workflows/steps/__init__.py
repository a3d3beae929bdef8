"""What jobs share.

`run.running` gives a job its budget, its inputs and its staged outputs. `images` opens an image,
with its `clouds`, `gaps` and other `image_checks`. `masks` lays MASK on a grid, and `study_area`
lets it decide the grid where there is none yet. `references` opens validation samples; `maps`
writes a class map, and `map_survey` reads one back. `area_figures` weights a validation by area,
`corrections` lays polygons over a map, and `doubtful_layer` writes the suspect training samples.
`false_change` warns of maps that differ by their making, `training_report` lays out a report, and
`time_left` logs how long a run will still take.
"""
