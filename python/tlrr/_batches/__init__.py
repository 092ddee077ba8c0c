"""Samples from several labs, instruments or sources, brought together before a fit."""
