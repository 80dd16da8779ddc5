"""Gaussian mixtures, duration families, decision trees and the model file."""
