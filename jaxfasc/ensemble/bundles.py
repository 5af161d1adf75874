"""The bundle sizes at the end of a run, from the rows that every result keeps."""

import numpy as np
import xarray as xr

from jaxfasc.ensemble.dataset import nominal_system, summarize
from jaxfasc.measure.bundles import PAPER_DX, companions

_SITES_AT_ONCE = 2**20  # about 40 MB of scratch


def bundle_summary(result: xr.Dataset) -> dict[str, np.ndarray]:
    """For each level its `y_um`, and the mean `bundle_size` with its `bundle_size_se`."""
    rows, periodic = result["final_occupancy"], nominal_system(result)[0].periodic
    dx, dy = result.attrs.get("dx", PAPER_DX), result.attrs.get("dy", 1.0)
    counts = rows.values.reshape(*rows.shape[:3], -1)  # of many types, only totals are kept
    parts = np.array_split(counts, min(1 + counts.size // _SITES_AT_ONCE, len(counts)))
    sizes = [companions(part.sum(axis=-1), dx, periodic).bundle_size for part in parts]
    each = xr.Dataset({"bundle_size": (("realization", "y"), np.concatenate(sizes))})
    means = summarize(each.assign_attrs(result.attrs))
    return {"y_um": dy * result["y"].values} | {str(n): v.values for n, v in means.items()}
