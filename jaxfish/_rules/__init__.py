"""Harvest control rules, the reference points that they steer by, and the arithmetic of quotas.

A rule has three parts. Its control function (`control.py`) gives F / Fmsy from the SSB. Its terms
(`terms.py`) say when it applies. Its quota (`quota.py`) turns the ABC into the catch. `rule.py` has
the public classes, and says where a new rule goes.
"""
