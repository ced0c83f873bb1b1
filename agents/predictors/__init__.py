"""Predictors, which say when they expect the requested point again."""
