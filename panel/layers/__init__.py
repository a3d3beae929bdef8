"""The picture and the live map: `transient` layers, which last only while the panel is open.

`order` keeps them between the image and the samples, and `project_files` out of saved projects.
"""
