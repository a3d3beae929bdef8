"""Files as Images and Labels, and results as files. The only code that imports GDAL.

`rasters` and `vectors` read and write, and `products` knows satellite deliveries. The files here
serve all three: `bindings` calls GDAL, `grid` and `areas` place and measure pixels, `containers`
looks inside archives, and `formats` lists what is written. `outputs` lands a run's files whole,
minding their `side_files`, such as .qml, .hdr and .aux.xml.
"""
