"""A result as a MAT file, for MATLAB and Octave."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcpt.errors import write_file
from mcpt.model.arrays import Arrays
from mcpt.results.contents import Contents
from mcpt.results.quantities import stored_name

_LONGEST_NAME = 63


def _struct(arrays: Arrays) -> dict[str, Any]:
    """Names become MATLAB's, as `receiver_elevation_deg`. Text becomes cells."""
    fields: dict[str, Any] = {}
    for name, array in arrays.items():
        field = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[: _LONGEST_NAME - 4]
        while field in fields:
            field += "_"
        # There, arithmetic with integers rounds its result. A seed may be too large for a double.
        is_small_whole = array.dtype.kind in "iu" and np.abs(array).max(initial=0) < 2**53
        fields[field] = array.astype(float) if is_small_whole else array
    return fields


def write(result: Contents, path: Path) -> None:
    """A struct per group, with the sweep's axes. Dimensions keep their order."""
    from scipy.io import savemat

    contents: dict[str, Any] = {
        "title": result.title,
        "config": result.config,
        "mcpt_version": result.version,
    }
    for group, arrays in (result.groups | result.extras).items():
        own = {stored_name(name, result.coords): array for name, array in arrays.items()}
        contents[group] = _struct(own | result.coords | (result.scales if group in result.groups else {}))
    buffer = io.BytesIO()
    savemat(buffer, contents, long_field_names=True, do_compression=True, oned_as="column")
    write_file(path, buffer.getvalue())
