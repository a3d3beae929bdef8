"""Alpha, omega and watershed trees: `hierarchies` derives each from the tree of `kruskal`."""
