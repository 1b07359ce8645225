from compiled_kernels import kernels, stopping  # noqa: F401
