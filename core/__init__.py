"""Everything that computes. Imports neither QGIS nor Qt.

A folder imports only from those after it: workflows, catalogues, live, reports, assessment,
learning, preparing, files, tidying, engine, samples, classifiers, features, trees. The files here
serve them all: start at `arrays` for the kinds of array, `image` for what is read, `coverage` for
where it has data, and `progress` for stages and cancelling. `errors` and `limits` refuse bad input,
`jit` compiles the kernels, `graphs` finds connected components, `paths` finds a place for a new
file, and `serial` stores dataclasses as JSON.
"""
