"""Small synthetic files to upload."""

import json

from shapely import box
from shapely.geometry import mapping


def geojson(units):
    """From pairs of a box's corners and its properties."""
    features = [{"type": "Feature", "geometry": mapping(box(*at)), "properties": row} for at, row in units]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def grid(size, row_of=lambda n: {}):
    """Squares of 100 people, with a plan of one district a row."""
    for n in range(size * size):
        y, x = divmod(n, size)
        row = {"GEOID": f"{n:05}", "NAME": f"Unit {n}", "TOTPOP": 100, "WARD": y + 1}
        yield (x / 100, y / 100, (x + 1) / 100, (y + 1) / 100), row | row_of(n)


def grid_with_island():
    return [*grid(2), ((0.05, 0, 0.06, 0.01), {"GEOID": "00009", "NAME": "Isle", "TOTPOP": 0, "WARD": 1})]
