"""Models whose trees also ask about noise, voice or speed (Suzuki et al. 2005)."""
