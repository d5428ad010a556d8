"""Analyses, which find facts about a program without changing it, and views of circuits."""
