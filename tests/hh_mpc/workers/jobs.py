"""Jobs for the tests, in a module that a cluster can import quickly."""

import os
import time
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from protocols.twoparty import kernels


@dataclass(frozen=True)
class Rows:
    keys: pa.Array
    values: np.ndarray

    def __getitem__(self, cut):
        return Rows(self.keys[cut], self.values[cut])


def rows(count):
    return Rows(pa.array([f"key {at}" for at in range(count)]), np.arange(count))


def cut(count, shard):
    return np.array_split(shard, count)


def joined(_, parts):
    return np.concatenate(parts)


def fail(error, seconds=0):
    time.sleep(seconds)
    raise error


def process():
    return os.getpid()


def forget_kernels():
    kernels._tried.clear()


def uses_kernels():
    return kernels._tried.is_set()


def set_status(status, dask_worker):
    dask_worker.status = type(dask_worker.status)[status]
