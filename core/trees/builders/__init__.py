"""One file, or one folder, for each kind of tree. Start at `kinds.build_tree`.

`components` builds min-trees and max-trees, `shapes` the tree of shapes, `partitions` alpha, omega
and watershed trees, and `area_cuts` watershed regions. The other files are their shared parts.
"""
