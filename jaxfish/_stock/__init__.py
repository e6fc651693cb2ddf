"""The validated assessment, the catch equations and per-recruit arithmetic."""
