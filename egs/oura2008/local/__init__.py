"""The experiments of Oura et al. (2008), section 3.

They call the trainer and decoder in one process, since a hundred runs share the same features.
"""
