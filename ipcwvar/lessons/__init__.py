"""The small resampling experiments behind the Learn page."""
