"""The results folder: writing it whole, and reading it again."""
