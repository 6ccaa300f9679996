"""The numba kernel: binning, sampling, growing and predicting.

Indices in the inner loops are cast to np.uint64, which spares numba a test for negative indices.
"""
