"""Fitting a model to a speaker, by fMLLR transforms and a speaking rate.

`speaker.two_passes` searches a speaker's utterances, fits the model to the best paths and searches
again. The fitted model is an ordinary one, whose duration tables go through `rate.stretched`.
"""
