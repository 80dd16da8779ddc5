"""The public functions. `hsmm_fst.__all__` names them; these modules are not public."""
