"""Pipelines, which run other passes."""
