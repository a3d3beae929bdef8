"""The plan, and the passes that make tiles give exactly the whole image's result.

`plan` chooses the whole image or tiles from the bounds in `memory`, and `tiles` has a tile's own
tasks. Start at `joining.Tiling`, which runs the passes: its own for min-trees and max-trees,
`shape_joining` for the tree of shapes, and `region_joining` for the regions of `region_cells`.
`probe_cells` places a tile's probes, and runs the pretrained network round them.
"""
