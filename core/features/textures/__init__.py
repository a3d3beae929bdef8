"""Dense texture planes of a band: GLCM measures, Gabor magnitudes and binary patterns.

Start at `fitted.FittedTexture`, which takes Planes and a Mask and gives a Plane for each channel.
"""
