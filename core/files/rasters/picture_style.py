"""The style with which QGIS draws a raster as a picture."""

from __future__ import annotations

from collections.abc import Sequence

COLOURS = ("red", "green", "blue")


def picture_style(
    numbers: Sequence[int], ranges: Sequence[tuple[float, float]], gamma: float = 1
) -> str:
    """Show three bands as red, green and blue, or one in grey, each stretched over its range.

    `gamma` is for colours only.
    """
    if len(numbers) == 3:
        channels, kind = list(COLOURS), 'type="multibandcolor"'
        tags = [f"{colour}ContrastEnhancement" for colour in COLOURS]
    else:
        channels, kind = ["gray"], 'type="singlebandgray" gradient="BlackToWhite"'
        tags, gamma = ["contrastEnhancement"], 1
    bands = " ".join(f'{channel}Band="{number}"' for channel, number in zip(channels, numbers))
    stretches = "".join(
        f"<{tag}><minValue>{low:.6g}</minValue><maxValue>{high:.6g}</maxValue>"
        f"<algorithm>StretchToMinimumMaximum</algorithm></{tag}>\n"
        for tag, (low, high) in zip(tags, ranges)
    )
    return (
        f'<pipe>\n<rasterrenderer {kind} {bands} opacity="1" alphaBand="-1">\n{stretches}'
        f'</rasterrenderer>\n<brightnesscontrast brightness="0" contrast="0" '
        f'gamma="{gamma}"/>\n</pipe>'
    )
