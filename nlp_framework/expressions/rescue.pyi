# Only Cython code can use this module: see its .pxd file.
