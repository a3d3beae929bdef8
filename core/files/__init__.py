"""Files as Images and Labels, and results as files. The only code that imports GDAL.

`rasters` and `vectors` read and write, `tiles` joins a folder, and `products` knows satellite
deliveries. The files here serve them all: `bindings` calls GDAL, `gdal_xml` reads VRTs and KML,
`grid` and `areas` place and measure pixels, `containers` looks inside archives, `web` opens a
catalogue's files, `secrets` hides tokens, and `formats` lists what is written. `outputs` lands a
run's files whole, minding their `side_files`, such as .hdr, their `qml` styles, and each VRT's
`parts_folder`. `disk` moves and deletes files with the care that Windows needs.
"""
