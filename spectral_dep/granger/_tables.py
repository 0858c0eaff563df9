"""A fitted Granger estimator as pandas tables. ``blocks`` names the overall test and each scale."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .._utils.optional import require
from ._clusters import Cluster


def cluster_table(model: Any, blocks: list[str]) -> Any:
    names = model.channel_names_
    rows = [
        asdict(cluster)
        | {"source": names[cluster.source], "target": names[cluster.target]}
        | {"scale": blocks[0 if cluster.scale is None else cluster.scale + 1]}
        for cluster in model.clusters_
    ]
    columns = [field.name for field in fields(Cluster)]
    return require("pandas", "to_frame").DataFrame(rows, columns=columns)


def sample_table(model: Any, blocks: list[str]) -> Any:
    names, times = np.array(model.channel_names_, dtype=object), model.times_[model.history_ :]
    sources, targets = model.pairs_.T
    pair, block, time = np.indices((len(sources), len(blocks), len(times))).reshape(3, -1)
    columns = {"source": names[sources[pair]], "target": names[targets[pair]]}
    columns |= {"scale": np.array(blocks, dtype=object)[block], "time": times[time]}
    for name in ("statistic", "pvalue", "pvalue_adjusted", "pointwise_pvalue"):
        parts = getattr(model, f"{name}_")[:, :, None], getattr(model, f"scale_{name}_")
        columns[name] = np.concatenate(parts, axis=2)[sources, targets, :, model.history_ :].ravel()
    return require("pandas", "to_frame").DataFrame(columns)
