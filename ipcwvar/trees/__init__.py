"""The numba kernel: binning, sampling, growing and predicting."""
