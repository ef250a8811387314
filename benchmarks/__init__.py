"""Measurements. Run each from the root of the checkout, as `python -m benchmarks.NAME`, with nothing else running."""

from adapters.jit.kernel_cache import use_kernel_cache

use_kernel_cache()
