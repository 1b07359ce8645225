from compiled_kernels import kernels  # noqa: F401
