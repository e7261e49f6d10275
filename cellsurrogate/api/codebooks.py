"""A codebook as labelled arrays."""

from typing import Any

import numpy as np
import xarray

from cellsurrogate.design.reconfigurable.codebook import Codebook
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.report.design.codebook import column_name, entry_columns


def labelled_codebook(codebook: Codebook, antenna: Reflectarray) -> xarray.Dataset:
    states, codes, both = codebook.states, codebook.codes, ("entry", "cell")
    arrays: dict[str, Any] = {"code": (both, codes.copy())}
    for index, each in enumerate(states.domain.parameters):
        switched = index in states.columns
        values = states.values[codes, states.columns.index(index)] if switched else codebook.board[:, index].copy()
        values = np.array(each.labels)[values.round().astype(int)] if each.labels else values
        arrays[each.name] = both if switched else "cell", values, {"units": each.unit}
    if states.bias_v is not None:
        arrays["bias_v"] = both, states.bias_v[codes], {"units": "V"}
    for column in codebook.columns:
        arrays[column_name(column, antenna)] = ("entry", "frequency_ghz", "polarization"), column.values.copy()
    coordinates: dict[str, Any] = {name: ("entry", each) for name, each in entry_columns(codebook.entries).items()}
    coordinates |= {"x_mm": ("cell", antenna.aperture.x_mm.copy()), "y_mm": ("cell", antenna.aperture.y_mm.copy())}
    coordinates |= {"frequency_ghz": list(antenna.frequency_ghz), "polarization": list(antenna.polarizations)}
    return xarray.Dataset(arrays, coordinates | {"entry": np.arange(len(codes))}, {"analysis": codebook.analysis})
