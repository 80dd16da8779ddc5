"""Fitting a model to a speaker.

Search a speaker's utterances with the model, make a `speaker.Evidence` of each best path, and
give them to `speaker.fit_speaker`. The result is an ordinary model for a second pass, with
duration tables passed through `rate.stretched`. `Model.adaptive` says whether that is the default.
"""
