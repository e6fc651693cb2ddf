"""A module for each format of assessment that is read."""
