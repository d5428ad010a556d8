"""Structured control flow, and classical variables."""
