"""Fitting a model to a speaker, by fMLLR transforms and a speaking rate.

Every job that adapts calls `driver.adapt_to_speaker`. The fitted model is an ordinary one, whose
duration tables go through `rate.stretched`.
"""
