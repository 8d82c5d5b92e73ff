"""Mediation: the exposure's effects on the mediators, and the parts of its total effect."""
