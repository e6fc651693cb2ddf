"""Tests harvest control rules in closed loop, after Okamura et al. (2020).

There are two ways in. `factorial` runs the paper's trials, and `real_stock` runs a stand-in for an
assessed stock. Both build one `ManagementLoop` (in `loop`) for each case. A loop pairs a true stock
(`delay_difference`) with the managers' way of setting the catch (`strategies`).
"""
