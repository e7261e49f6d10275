"""A database or samples as an xarray Dataset, with the names and the attributes of its store."""

import json

import numpy as np
import xarray

from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.stores.store import contents


def as_dataset(stored: Database | Samples) -> xarray.Dataset:
    variables, attributes = contents(stored)
    arrays = {
        name: (each.dimensions, np.array(each.values[...]), dict(each.attributes)) for name, each in variables.items()
    }
    along_samples = str(arrays["reflection"][2].pop("coordinates", "")).split()
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in attributes.items()}
    return xarray.Dataset(arrays, attrs=texts).set_coords(along_samples)
