"""The experiments of Oura et al. (2008), section 3.

They use the Python API, so that a hundred runs share the same features in memory.
"""
