"""The bioeconomic MSE of Hoshino et al. (2012), for short-lived species."""
